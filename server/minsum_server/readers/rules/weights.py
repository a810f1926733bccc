"""Which column or attribute holds the weights, and whether they are conductances or resistances."""

from collections.abc import Sequence

from minsum_server.graph import Weights
from minsum_server.readers.rules import headings, unused
from minsum_server.readers.rules.headings import is_length, is_per_length, is_weight, listed, plain
from minsum_server.readers.rules.sample import mostly_numbers
from minsum_server.readers.source import Source

Choice = tuple[int | None, Weights | None]  # the place among the names, and what that name says the weights are


def choose_weights(
    source: Source, names: Sequence[str], samples: dict[int, Sequence[str]], by_rank: Sequence[str] = ()
) -> Choice:
    """samples has the first cells of each column that has no other use, by its place among the names.

    Of several that could serve, one with a name in by_rank wins.
    """
    options = source.options
    wants_weights = options.weights is not Weights.NONE
    chosen = None
    if wants_weights and options.weight_column:
        chosen = headings.find_named(source, names, options.weight_column, "--weight-column")
    elif wants_weights:
        numeric = [place for place, sample in samples.items() if _could_weigh(names[place], sample)]
        chosen = _choose_unasked(source, names, numeric, by_rank)
    name = None if chosen is None else names[chosen]
    if name and is_per_length(name):
        source.notes.append(f"{name!r} is per unit of length, and was used as it is, without any length.")
    meaning = None if name is None else _meaning(source, name)
    others = [unused.Column(names[place], sample) for place, sample in samples.items() if place != chosen]
    unused.edge_columns(source, others, name, wants_weights)
    source.columns = source.columns._replace(weight=name or "")
    return chosen, meaning


def _could_weigh(name: str, sample: Sequence[str]) -> bool:
    """NaN is how a data frame marks a gap, so it counts neither way."""
    is_other = headings.is_label(name) or headings.find([name], "index")
    return not is_other and mostly_numbers([[cell] for cell in sample if cell.lower() != "nan"], 0)


def _choose_unasked(source: Source, names: Sequence[str], numeric: Sequence[int], by_rank: Sequence[str]) -> int | None:
    wanted = source.options.weights
    found = [place for place, name in enumerate(names) if is_weight(name)]
    found = [place for place in found if wanted and headings.stated_meaning(names[place]) is wanted] or found
    if len(found) > 1:  # "value" and "w" yield to a clearer name
        found = [place for place in found if len(plain(names[place]).removeprefix("edge")) > 5] or found
    found = [place for name in by_rank for place in found if names[place] == name][:1] or found
    found = found or (list(numeric) if wanted else [])
    per_length = [names[place] for place in found if is_per_length(names[place])]
    lengths = [name for name in names if is_length(name)]
    if lengths and len(per_length) == len(found) > 0:
        raise source.error(
            f"{listed(per_length)} is per unit of length, and {listed(lengths)} holds lengths. Add a column with each "
            "edge's total, and name it with --weight-column."
        )
    if len(found) > 1:
        raise source.error(f"the weights could be {listed([names[k] for k in found])}. Choose with --weight-column.")
    return found[0] if found else None


def _meaning(source: Source, name: str) -> Weights | None:
    given, stated, implied = source.options.weights, headings.stated_meaning(name), headings.meaning(name)
    if stated and given not in (None, stated):
        raise source.error(f"{name!r} holds {stated}s by its name, but --weights is {given}.")
    if given is None and implied is None and (headings.hinders(name) or headings.is_formula(name)):
        source.notes.append(
            f"{name!r} was read as conductances, so an edge with more of it conducts better. If it should conduct "
            "less, set --weights resistance."
        )
    return implied
