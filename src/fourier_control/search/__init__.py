"""The strategies that search a problem, and the methods that run them over K."""
