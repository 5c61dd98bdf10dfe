"""The spline basis as a search sees it."""
