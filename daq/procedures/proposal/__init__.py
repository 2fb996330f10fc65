"""From a ramp record and a pulse-train record to τ, and from τ and the bench to a width/power plan."""
