"""``pricing mortality``."""


def mortality() -> None:
    raise NotImplementedError
