"""The HTTP API: thin routes, one module a resource."""
