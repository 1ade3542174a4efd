"""Delay laws: their names, parameters and supports."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Law:
    """A family such as "normal", with its parameters in the order that `--set` takes. `exp` holds a rate."""

    family: str
    parameters: tuple[Fraction, ...]

    @property
    def support(self) -> tuple[Fraction | None, Fraction | None]:
        """The least and the greatest draw; None where there is no end."""
        match self.family:
            case "uniform":
                return self.parameters[0], self.parameters[1]
            case "beta":
                return Fraction(0), Fraction(1)
            case "pareto":
                return self.parameters[1], None
            case "normal" | "cauchy" | "laplace" | "logistic" | "student":
                return None, None
        return Fraction(0), None
