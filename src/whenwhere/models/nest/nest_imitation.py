from whenwhere.models.batching import Context
from whenwhere.models.nest.imitation import ImitationLearning
from whenwhere.models.nest.nest import Nest
from whenwhere.models.nest.settings import NestImitationSettings


class NestImitation(ImitationLearning, Nest):
    """NEST, trained by imitation learning instead of maximum likelihood.

    MMD² = |E Φ(real sequences) - E Φ(generated sequences)|²

    The intensity is that of `Nest`. Training lowers this maximum mean discrepancy by policy
    gradient.

    Reference: Zhu, Li, Peng and Xie (2020), "Interpretable Deep Generative Spatio-Temporal Point
    Processes", appendix D. Its long version is https://arxiv.org/abs/1906.05467

    Args:
        settings: `components`, `hidden`, `layers`, `shift`, `roll_outs` and those of
            `NeuralSettings`.
        domain: The region, and the scales of the training data.

    Example:
        >>> import whenwhere
        >>> sequences = whenwhere.window(whenwhere.ingest([], "synthetic", sizes=[2, 1, 1]))
        >>> model = whenwhere.fit(sequences, "nest-imitation", {"steps": 2})
    """

    Settings = NestImitationSettings
    settings: NestImitationSettings
    # The MMD hardly constrains the kernels, so at full scale gradient noise would distort them.
    embedding_scale = 0.03
    # A window from a quiet period is long, so its roll-outs hold many times as many events as it
    # does. Their cost is quadratic in that number, so we keep windows short.
    context = Context(scored=64, history=256)
