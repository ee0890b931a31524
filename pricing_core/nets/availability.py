"""Whether nets can be trained here. TensorFlow is not built for every platform, and nothing else needs it."""

from importlib.util import find_spec

NO_TENSORFLOW = (
    "Training a net needs TensorFlow, which is not installed here. It is not made for some computers, such as Intel "
    "Macs, or for the newest Python. All other models work, and so does a net that was trained elsewhere."
)


def can_train_nets() -> bool:
    """Whether TensorFlow is installed. It is not loaded, which takes seconds."""
    return all(find_spec(name) is not None for name in ("tensorflow", "keras"))
