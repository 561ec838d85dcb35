"""How often the outlook's firm dates hold, on a floor that shares no timing code with it."""
