"""Users' files into typed frames."""
