"""The operator's sheet for one load: `sheet` lays out the page, and `views` draws the castings."""
