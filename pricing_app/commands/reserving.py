"""``pricing reserve``."""


def reserve() -> None:
    raise NotImplementedError
