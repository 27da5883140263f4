"""Open-PSA files in a few words, for the tests."""


def tag(word, /, *children, **attributes):
    """An element. A number among its children stands for <float>."""
    stated = "".join(f' {key}="{value}"' for key, value in attributes.items())
    inner = "".join(c if isinstance(c, str) else f'<float value="{c}"/>' for c in children)
    return f"<{word}{stated}>{inner}</{word}>" if children else f"<{word}{stated}/>"


def define(kind, name, *children, **attributes):
    return tag(f"define-{kind}", *children, name=name, **attributes) + "\n"


def gate(name, formula, **attributes):
    return define("gate", name, formula, **attributes)


def basic(name, *expression, **attributes):
    return define("basic-event", name, *expression, **attributes)


def event(name):
    return tag("event", name=name)


def parameter(name, **attributes):
    return tag("parameter", name=name, **attributes)


def over(connective, names, **attributes):
    return tag(connective, *map(event, names), **attributes)


def group(model, names, distribution, factors, name="g"):
    """A common-cause group, with `factors` by level."""
    return define(
        "CCF-group",
        name,
        tag("members", *(tag("basic-event", name=member) for member in names)),
        tag("distribution", distribution),
        tag("factors", *(tag("factor", value, level=k) for k, value in factors.items())),
        model=model,
    )


def tree(*definitions, name="ft"):
    """A whole file. The first definition is on line 2."""
    return tag("opsa-mef", define("fault-tree", name, "\n", *definitions))


def single(expression, *definitions):
    """A tree whose top event is the basic event a, which is on line 3."""
    return tree(gate("top", event("a")), basic("a", expression), *definitions)


TIME = tag("system-mission-time")
Q = {"a": 0.1, "b": 0.2, "c": 0.35, "d": 0.45}
DATA = "".join(basic(name, q) for name, q in Q.items())
