"""Users' names in other programs' files, where a line break or a keyword would change what the file says."""

from collections.abc import Callable, Iterable, Mapping


def one_line(text: object) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())


def safe_names(names: Iterable[str], respell: Callable[[str], str]) -> dict[str, str]:
    """Each name as it is written. One that had to change takes no other's place, in any letter case."""
    spelled = {name: respell(name) for name in names}
    taken = {name.casefold() for name, new in spelled.items() if new == name}
    for name, new in spelled.items():
        if new != name:
            candidates = (f"{new}_{number}" if number > 1 else new for number in range(1, len(spelled) + 2))
            spelled[name] = next(each for each in candidates if each.casefold() not in taken)
            taken.add(spelled[name].casefold())
    return spelled


def renaming_notes(spelled: Mapping[str, str]) -> list[str]:
    changes = [f"{name!r} as {new}" for name, new in spelled.items() if new != name]
    return [f"names that this format cannot hold are written differently: {', '.join(changes)}"] * bool(changes)
