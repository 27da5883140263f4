"""From diagrams and laws to measures, one file a topic. `system.System` is the front for them."""
