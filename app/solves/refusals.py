class Refusal(Exception):
    """A request that cannot be met. `code` is a stable name for programs; `detail` tells a person the way out."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
