"""The ROS 2 nodes, and how to start them. Their interface is topics and parameters."""

__all__: list[str] = []
