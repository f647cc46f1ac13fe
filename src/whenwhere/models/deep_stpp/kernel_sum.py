"""DeepSTPP's intensity between two events: a sum of kernels, with its closed forms."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Generator, Tensor

from whenwhere.models import draws
from whenwhere.models.common.numerics import exprel, logrel
from whenwhere.models.deep_stpp.truncation import Truncation

# Keeps a growing kernel finite over a wait far longer than any in training.
MAX_GROWTH = 40.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(400)


class KernelSum(NamedTuple):
    """λ(t + u, s) = Σ_i w_i exp(-β_i (age_i + u)) k(s; s_i, γ_i). Fields are [..., kernels].

    k is a density: ∝ exp(-γ r), or ∝ exp(-γ² r² / 2) if `gaussian`.
    """

    log_weight: Tensor
    beta: Tensor
    gamma: Tensor
    age: Tensor
    centre: Tensor
    """[..., kernels, D]"""
    gaussian: bool
    truncation: Truncation | None = None
    """The box on which k is normalised. None means the plane."""
    log_mass: Tensor | float = 0.0
    """The log of the share of each kernel that lies in that box."""

    def log_rates(self, later: Tensor | float = 0.0) -> Tensor:
        """The log of each kernel's rate at u = `later`."""
        return self.log_weight + (-self.beta * (self.age + later)).clamp(max=MAX_GROWTH)

    def integral(self, start: Tensor, end: Tensor) -> Tensor:
        """∫ λ for u in [start, end], which are [..., 1]."""
        growth = (self.beta * (start - end)).clamp(max=MAX_GROWTH)
        return ((end - start) * self.log_rates(start).exp() * exprel(growth)).sum(-1)

    def log_density(self, s: Tensor) -> Tensor:
        size = s.shape[-1]
        distance = self.gamma * (s[..., None, :] - self.centre).norm(dim=-1)
        if self.gaussian:
            logs = -distance.square() / 2 - size / 2 * math.log(2 * math.pi)
        else:
            logs = -distance - math.log({2: 2 * math.pi, 3: 8 * math.pi}[size])
        logs = logs + size * self.gamma.log() - self.log_mass
        return (self.log_rates().log_softmax(-1) + logs).logsumexp(-1)

    def sample_wait(self, generator: Generator) -> Tensor:
        """Sample each kernel's first event and take the earliest. A decaying one may have none."""
        constant_rate_wait = (
            draws.exponential(self.beta.shape, generator) / self.log_rates().double().exp()
        )
        growth = -self.beta * constant_rate_wait
        fires = (growth > -1) & constant_rate_wait.isfinite()
        return torch.where(fires, constant_rate_wait * logrel(growth), torch.inf).amin(-1)

    def sample_place(self, later: Tensor | float, generator: Generator) -> Tensor:
        """[B, D], for fields that are [B, kernels]."""
        rows = torch.arange(len(self.beta), device=self.beta.device)
        kernel = draws.choice(self.log_rates(later), generator)
        centre = self.centre[rows, kernel]
        if self.truncation:
            return self.truncation.sample(centre, self.gamma[rows, kernel], generator)
        offset = draws.normal(centre.shape, generator)
        if not self.gaussian:
            # The radius is Gamma(D), a sum of D exponentials.
            radius = draws.exponential(centre.shape, generator).sum(1, keepdim=True)
            offset = offset * radius / offset.norm(dim=1, keepdim=True)
        return centre + offset / self.gamma[rows, kernel, None]

    def expected(self) -> tuple[Tensor, Tensor]:
        """The mean wait [B] and place [B, D] of the next event, if one comes."""
        # In log time, from 1e-6 to 1e4 mean waits at the present rate.
        log_waits = self.beta.new_tensor(math.log(10) * (5 * _NODES - 1))[:, None, None]
        waits = (log_waits - self.log_rates().logsumexp(-1, keepdim=True)).exp()
        log_survival = -self.integral(torch.zeros_like(waits), waits)[..., None]
        log_mass = self.log_rates(waits) + log_survival + log_waits
        mass = log_mass.exp() * self.beta.new_tensor(_WEIGHTS)[:, None, None]
        mass = mass / mass.sum((0, 2), keepdim=True)
        means = self.truncation.mean(self.centre, self.gamma) if self.truncation else self.centre
        return (mass * waits).sum((0, 2)), (mass.sum(0)[..., None] * means).sum(1)
