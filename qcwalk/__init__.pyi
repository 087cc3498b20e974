from .exact.correlator import correlator
from .exact.dynamics import amplitude, correlations, expectation, occupations, probability
from .exact.levels import energy_levels
from .exact.modes import quasiparticle_energies
from .exact.state import GaussianState
from .formats.circuit_files import load_circuit, save_circuit
from .learning.learn import learn_noise
from .learning.result import LearnedNoise
from .models.bound_pair import BoundPair
from .models.centipede import Centipede
from .models.chain import Chain
from .models.cluster import Cluster
from .models.floquet import Floquet
from .models.gaps import gaps_to_label, label_to_gaps
from .models.hamiltonian_file import read_hamiltonian
from .models.ramp import Ramp
from .models.walker import Walker
from .noise.plain import Noise
from .plots.figures import plot, save_figure
from .programs.gate_counts import cz_count
from .providers.backend import FreeFermionSimulator
from .providers.estimator import Estimator
from .providers.gradient import gradient
from .providers.sampler import Sampler
from .results.result import Comparison, Result
from .runs.planning import plan_run
from .runs.plans import Plan
from .runs.run import Run, RunStatus, submit
from .scoring.faults import Fault
from .scoring.result import Score
from .scoring.score import score
from .studies.calibration import calibration_experiment
from .studies.circuits import circuit_experiment
from .studies.dynamics.comparison import compare_dynamics, dynamics_experiment
from .studies.dynamics.cycles import noisy_expectation
from .studies.dynamics.extrapolation import ExtrapolationResult, compare_extrapolation
from .studies.dynamics.result import DynamicsResult
from .studies.experiment import Experiment
from .studies.loading import load_result
from .studies.short.tradeoff import CircuitTradeoff, circuit_tradeoff
from .studies.spectrum.comparison import compare_spectrum, spectrum_experiment
from .studies.spectrum.result import SpectrumResult
from .studies.spectrum.scan import SpectrumScan, scan_spectrum
from .studies.trotter.ranking import FormulaRanking, rank_formulas
from .studies.trotter.scan import scan_trotter_error
from .studies.trotter.scan_result import TrotterScan
from .studies.walks.bands import Bands, VelocityDistribution, bands, velocity_distribution
from .studies.walks.measured_profile import (
    ProfileResult,
    compare_profile,
    profile_experiment,
    walk_experiment,
)
from .studies.walks.plane_bands import PlaneBands
from .studies.walks.plane_profiles import PlaneProfile
from .studies.walks.profiles import Profile, profile
from .support.errors import AccuracyWarning, DeviceError, InputError, LimitError
from .sweeps.sweep import Sweep, load_sweep, sweep
from .synthesis.compressed import compress, compressed_circuit, eigenstate_circuit, state_circuit
from .synthesis.plugin import FreeFermionSynthesis
from .synthesis.trotter import trotter_circuit
from .synthesis.walk import walk_circuit, walker_sites
from .trotter.bounds import trotter_bound
from .trotter.circuit_error import circuit_error
from .trotter.effective import effective_hamiltonian
from .trotter.error import quasi_energies, trotter_error
from .trotter.richardson import extrapolated_occupations
from .trotter.step_counts import TrotterCost, cheapest_trotter, trotter_steps
from .trotter.weights import ProductFormula
from .walks.algebraic import velocity_polynomial
from .walks.classical import diffusion_constant
from .walks.fronts import fronts, max_velocity
from .walks.mode_bands import limiting_velocity

__version__: str

__all__ = [
    "AccuracyWarning",
    "Bands",
    "BoundPair",
    "Centipede",
    "Chain",
    "CircuitTradeoff",
    "Cluster",
    "Comparison",
    "DeviceError",
    "DynamicsResult",
    "Estimator",
    "Experiment",
    "ExtrapolationResult",
    "Fault",
    "Floquet",
    "FormulaRanking",
    "FreeFermionSimulator",
    "FreeFermionSynthesis",
    "GaussianState",
    "InputError",
    "LearnedNoise",
    "LimitError",
    "Noise",
    "Plan",
    "PlaneBands",
    "PlaneProfile",
    "ProductFormula",
    "Profile",
    "ProfileResult",
    "Ramp",
    "Result",
    "Run",
    "RunStatus",
    "Sampler",
    "Score",
    "SpectrumResult",
    "SpectrumScan",
    "Sweep",
    "TrotterCost",
    "TrotterScan",
    "VelocityDistribution",
    "Walker",
    "amplitude",
    "bands",
    "calibration_experiment",
    "cheapest_trotter",
    "circuit_error",
    "circuit_experiment",
    "circuit_tradeoff",
    "compare_dynamics",
    "compare_extrapolation",
    "compare_profile",
    "compare_spectrum",
    "compress",
    "compressed_circuit",
    "correlations",
    "correlator",
    "cz_count",
    "diffusion_constant",
    "dynamics_experiment",
    "effective_hamiltonian",
    "eigenstate_circuit",
    "energy_levels",
    "expectation",
    "extrapolated_occupations",
    "fronts",
    "gaps_to_label",
    "gradient",
    "label_to_gaps",
    "learn_noise",
    "limiting_velocity",
    "load_circuit",
    "load_result",
    "load_sweep",
    "max_velocity",
    "noisy_expectation",
    "occupations",
    "plan_run",
    "plot",
    "probability",
    "profile",
    "profile_experiment",
    "quasi_energies",
    "quasiparticle_energies",
    "rank_formulas",
    "read_hamiltonian",
    "save_circuit",
    "save_figure",
    "scan_spectrum",
    "scan_trotter_error",
    "score",
    "spectrum_experiment",
    "state_circuit",
    "submit",
    "sweep",
    "trotter_bound",
    "trotter_circuit",
    "trotter_error",
    "trotter_steps",
    "velocity_distribution",
    "velocity_polynomial",
    "walk_circuit",
    "walk_experiment",
    "walker_sites",
]
