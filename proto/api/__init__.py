"""The gRPC API, one sub-package a version."""
