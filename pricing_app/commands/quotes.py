"""``pricing quotes``."""


def quotes() -> None:
    raise NotImplementedError
