"""From an expression and a demand to a diagram: lowering, modules, ordering and direct builders."""
