"""One line of the results."""
from dataclasses import dataclass, field


@dataclass
class Row:
    work: str
    measured: str
    figure: float
    target: float | None = None  # Nothing for a line that only informs.
    unit: str = ""
    at_least: bool = False
    problems: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        if self.problems:
            return "unsound"
        if self.target is None:
            return ""
        return "met" if (self.figure >= self.target if self.at_least else self.figure <= self.target) else "missed"

    @property
    def share_of_target(self) -> float:
        """Above 1 if the target is missed."""
        assert self.target is not None
        return self.target / max(self.figure, 1e-9) if self.at_least else self.figure / max(self.target, 1e-9)
