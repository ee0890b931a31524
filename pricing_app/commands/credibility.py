"""``pricing credibility``."""


def credibility() -> None:
    raise NotImplementedError
