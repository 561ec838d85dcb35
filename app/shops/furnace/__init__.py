"""Heat-treatment furnaces: castings of one family are packed into loads, in three dimensions."""
