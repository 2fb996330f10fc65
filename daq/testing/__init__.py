"""A simulated bench for a lab's own tests. `plugin` offers it as a pytest fixture."""
