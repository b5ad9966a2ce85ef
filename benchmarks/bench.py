"""One run of the benchmarks: its scale, and the backfills that they share."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from benchmarks import processes
from benchmarks.processes import Usage
from benchmarks.workspaces import RULEBOOK, Recipe, copy_of, loaded_workspace

BACKFILLED_TO = date(2025, 12, 29)
"""The markets have two more days, for production runs."""
_NIGHTS = {"an ordinary day": "2025-12-30", "a rebalance day": "2025-12-31"}
_SMALL_DAILY_FROM = date(2025, 12, 29)


@dataclass
class Bench:
    folder: Path
    is_small: bool
    """A fiftieth of the bonds, for three months. It only proves that everything runs."""
    _backfills: dict[Recipe, tuple[Path, Usage]] = field(default_factory=dict)
    _nights: dict[Path, dict[str, float]] = field(default_factory=dict)

    @property
    def repeats(self) -> int:
        return 1 if self.is_small else 3

    @property
    def sample(self) -> int:
        """The bond-days that a benchmark gives QuantLib."""
        return 1000 if self.is_small else 50_000

    def bonds(self, count: int) -> int:
        return min(count // 50, 200) if self.is_small else count

    def scaled(self, recipe: Recipe) -> Recipe:
        if not self.is_small:
            return recipe
        return replace(recipe, alive=self.bonds(recipe.alive), years=0.25, daily_from=_SMALL_DAILY_FROM)

    def backfilled(self, recipe: Recipe) -> tuple[Path, Usage]:
        """The workspace, and what its backfill used."""
        if not self._backfills and not self.is_small:
            self._warm_up()
        recipe = self.scaled(recipe)
        if recipe not in self._backfills:
            self._backfills[recipe] = self._backfill(recipe)
        return self._backfills[recipe]

    def nights(self, recipe: Recipe) -> dict[str, float]:
        """The seconds of each kind of production day after the backfill, at best."""
        source, _ = self.backfilled(recipe)
        if source not in self._nights:
            best = self._nights[source] = dict.fromkeys(_NIGHTS, float("inf"))
            for _ in range(self.repeats):
                home = copy_of(source, self.folder / "production")
                for name, day in _NIGHTS.items():
                    best[name] = min(
                        best[name], processes.run_command(home, "run", RULEBOOK, "--date", day).seconds
                    )
        return self._nights[source]

    def _warm_up(self) -> None:
        """The first run after installing compiles the kernels and parses the dbt project."""
        for family in ("linkers", "rmbs", "floaters"):
            self._backfill(Recipe(family, 40, 0.25))

    def _backfill(self, recipe: Recipe) -> tuple[Path, Usage]:
        home = loaded_workspace(self.folder, recipe)
        return home, processes.run_command(home, "backfill", RULEBOOK, "--to", BACKFILLED_TO)
