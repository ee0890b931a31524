"""The multi-task net. Only training imports TensorFlow; a trained net prices in NumPy."""
