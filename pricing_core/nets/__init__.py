"""The multi-task net, and the nets that forecast mortality."""
