"""The groups of files that must stay on one side of any split."""

from collections.abc import Sequence

from tools.corpus.manifest import Entry


def groups(listed: Sequence[Entry]) -> dict[str, str]:
    """The group of each owner. Owners who share a scene, even through others, are one group.

    A group has the name of its first owner in alphabetical order.
    """
    group = {entry.owner: entry.owner for entry in listed}
    first_owner: dict[str, str] = {}
    for entry in listed:
        joined = {group[entry.owner], group[first_owner.setdefault(entry.scene, entry.owner)]}
        if len(joined) > 1:
            group = {owner: min(joined) if g in joined else g for owner, g in group.items()}
    return group


def on_both_sides(listed: Sequence[Entry]) -> set[str]:
    """The groups that have both fitted and held-out files."""
    group = groups(listed)
    held_out = {group[entry.owner] for entry in listed if entry.held_out}
    return held_out & {group[entry.owner] for entry in listed if not entry.held_out}
