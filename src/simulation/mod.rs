//! Follows units through failure, queue, repair, return and resupply.

use crate::model::{Control, Simulation, SimulationSettings, System, Violations};

/// Lists what would make [`simulate`] refuse, without simulating.
pub fn check(_system: &System, _settings: &SimulationSettings) -> Result<(), Violations> {
    Err(Violations::one("goal.simulate", "not supported"))
}

/// Simulates the points' `stock` on the current rayon pool.
pub fn simulate(
    system: &System,
    settings: &SimulationSettings,
    _control: &Control,
) -> Result<Simulation, Violations> {
    check(system, settings).map(|()| Simulation::default())
}
