"""Testing an export against its own guarantee, on pairs of neighbouring inputs."""
