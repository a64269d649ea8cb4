"""Makes the fields of each rock ready, and fills each realization of the rock from them."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from mpsengine.data.migration import Migration
from mpsengine.fitting.kriging import metric_of
from mpsengine.properties.ground import Ground
from mpsengine.properties.laws import Law
from mpsengine.properties.sequential import BYTES_A_NODE, SequentialField
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Progress, Task, as_part, run_tasks
from mpsengine.simulation.analogues.draws import even_shares
from mpsengine.simulation.plans import Realization


class RockFields:
    """A field for each property's factor, over all the nodes at which one rock may lie."""

    def __init__(self, ground: Ground, rock: int, laws: Sequence[Law]) -> None:
        self.code = ground.model.codes[rock]
        self.model_nodes = ground.rock_nodes[rock]
        self._laws = laws
        self._lattice = ground.lattice
        on_lattice = ground.on_lattice(self.model_nodes)
        is_drawn = np.zeros(ground.lattice.nodes, bool)
        for nodes in on_lattice, *(law.holes.nodes for law in laws):
            is_drawn[nodes] = True
        self._nodes = np.flatnonzero(is_drawn)
        self._positions = self._nodes.searchsorted(on_lattice).astype(np.int32)
        self._sampled = [self._nodes.searchsorted(law.holes.nodes) for law in laws]
        self._fields: list[SequentialField] = []

    def prepare(self) -> Task["RockFields"]:
        for number, (law, sampled) in enumerate(zip(self._laws, self._sampled, strict=True)):
            field = SequentialField(self._lattice, self._nodes, sampled)
            metric = metric_of(law.model, law.holes) * self._lattice.spacing
            self._fields.append(
                (yield from as_part(field.prepare(law.model, metric), number, len(self._laws)))
            )
        return self

    def values(
        self, random: np.random.Generator, doubts: np.ndarray, is_rock: np.ndarray
    ) -> list[np.ndarray]:
        """Draw each property at those `model_nodes` that are the rock. `doubts` are standard values."""
        positions = self._positions[is_rock]
        factors = np.zeros((len(self._laws), len(self._nodes)), np.float32)
        values = []
        for number, law in enumerate(self._laws):
            sampled = self._sampled[number]
            loadings = law.loadings.astype(np.float32)
            data = (law.scores - loadings[:-1] @ factors[:number, sampled]) / loadings[-1]
            mean = law.mean + law.doubt * doubts[number]
            factors[number] = mean + self._fields[number].simulate(random, data - mean)
            values.append(law.histogram.values(loadings @ factors[: number + 1, positions]))
        return values


class PropertyPlan:
    """Realization i fills realization i of the rock, or starts again from the first if they run out."""

    def __init__(
        self,
        ground: Ground,
        laws: Sequence[Sequence[Law]],
        migrations: Sequence[Migration],
        seed: int,
        report: Mapping[str, str],
        progress: Progress | None,
    ) -> None:
        self._rows = ground.model.rows
        self._migrations = migrations
        self._seed = seed
        self._report = report
        rocks = [rock for rock, nodes in enumerate(ground.rock_nodes) if nodes.size]
        needed = BYTES_A_NODE * len(migrations) * sum(map(len, ground.rock_nodes))
        check_memory(needed, "Filling the rock", "Fill fewer properties at once, or use a smaller grid.")

        def prepare(number: int) -> Task[RockFields]:
            return RockFields(ground, rocks[number], laws[rocks[number]]).prepare()

        self._rock_fields = list(run_tasks(prepare, len(rocks), progress))

    def realize(self, number: int) -> Task[Realization]:
        random = np.random.default_rng([self._seed, number, 32])
        rock = self._rows.only([number % len(self._rows)]).within(())
        node_count = int(np.prod(rock.shape))
        count = len(self._migrations)
        doubts = ndtri(even_shares(self._seed, number, count * len(self._rock_fields))).reshape(count, -1)
        values = np.full((count, node_count), np.nan)
        for done, fields in enumerate(self._rock_fields):
            yield Headway(done / len(self._rock_fields))
            is_rock = rock.has(0, [fields.code]).ravel()[fields.model_nodes]
            values[:, fields.model_nodes[is_rock]] = fields.values(random, doubts[:, done], is_rock)
        for row, migration in zip(values, self._migrations, strict=True):
            row[migration.nodes] = np.where(np.isnan(row[migration.nodes]), np.nan, migration.values)
        nothing = np.broadcast_to(np.int32(-1), node_count)
        return Realization(values, source=nothing, step=nothing, report=self._report)
