"""The paper's strategies, composed from the engines."""
