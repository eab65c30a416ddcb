from deployed import design, network, periods, readings, truth  # noqa: F401
