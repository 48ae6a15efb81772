"""The paper, transcribed literally with dense matrices and physical units: the check on the engine.

It shares no algebra with the package. It takes only a drop's gains and angles, and the settings.
"""

import numpy as np
import scipy.linalg
import scipy.optimize


def positions(grid):
    """(horizontal, vertical) of each element in wavelengths, with n = column · rows + row."""
    column, row = np.divmod(np.arange(grid.size), grid.rows)
    return column * grid.spacing_wavelengths, row * grid.spacing_wavelengths


def steering(grid, azimuth_deg, elevation_deg):
    horizontal, vertical = positions(grid)
    phi, theta = np.radians(azimuth_deg), np.radians(elevation_deg)
    return np.exp(
        2j * np.pi * (horizontal * np.sin(phi) * np.cos(theta) + vertical * np.sin(theta))
    )


def dft_beams(grid):
    """Twice oversampled along each axis that has more than one antenna."""
    column, row = np.divmod(np.arange(grid.size), grid.rows)
    across, upward = (np.arange(2 * n if n > 1 else 1) / (2 * n) for n in (grid.columns, grid.rows))
    beams = [np.exp(2j * np.pi * (x * column + y * row)) for x in across for y in upward]
    return np.array(beams) / np.sqrt(grid.size)


def lemma6(grid, azimuth_deg, elevation_deg, azimuth_spread_deg, elevation_spread_deg):
    phi, theta = np.radians(azimuth_deg), np.radians(elevation_deg)
    sigma_phi, sigma_theta = np.radians(azimuth_spread_deg), np.radians(elevation_spread_deg)
    dH, dV = (2 * np.pi * (x[:, None] - x) for x in positions(grid))
    A = np.exp(1j * dH * np.sin(phi) * np.cos(theta)) * np.exp(1j * dV * np.sin(theta))
    B = dH * np.cos(phi) * np.cos(theta)
    C = -dH * np.cos(phi) * np.sin(theta)
    D = -dH * np.sin(phi) * np.sin(theta) + dV * np.cos(theta)
    tilde2 = sigma_phi**2 / (1 + C**2 * sigma_phi**2 * sigma_theta**2)
    return (
        (A * np.sqrt(tilde2) / sigma_phi)
        * np.exp(D**2 * sigma_theta**2 * (C**2 * sigma_theta**2 * tilde2 - 1) / 2)
        * np.exp(-1j * B * C * D * sigma_theta**2 * tilde2)
        * np.exp(-(B**2) * tilde2 / 2)
    )


def lemma1(h, H):
    """The relaxed optimum, from the N×N eigendecomposition and a root search."""
    N = H.shape[1]
    scale = np.linalg.norm(H)
    h, H = h / scale, H / scale
    eigenvalues, U = np.linalg.eigh(H.conj().T @ H)
    if not h.any():
        return np.sqrt(N) * U[:, -1]
    b, gaps = U.conj().T @ H.conj().T @ h, eigenvalues[-1] - eigenvalues

    def excess(log_shift):
        return np.sum(np.abs(b) ** 2 / (np.exp(log_shift) + gaps) ** 2) - N

    return U @ (b / (np.exp(scipy.optimize.brentq(excess, -100, 100, xtol=1e-13)) + gaps))


def phases(rule, h, H):
    if rule == "zero":
        return np.ones(H.shape[1])
    return np.exp(1j * np.angle(lemma1(h, H) if rule == "relaxed" else H.conj().T @ h))


def dominant(R):
    """The dominant eigenvector, real and positive in its first entry that is not small."""
    vector = np.linalg.eigh(R)[1][:, -1]
    first = np.flatnonzero(np.abs(vector) >= np.abs(vector).max() / 3)[0]
    return vector * np.exp(-1j * np.angle(vector[first]))


def square_root(R):
    eigenvalues, U = np.linalg.eigh(R)
    return (U * np.sqrt(np.maximum(eigenvalues, 0))) @ U.conj().T


def patch_elements(grid, shape):
    """The elements of each patch, left to right and then upward."""
    column, row = np.divmod(np.arange(grid.size), grid.rows)
    patch = (row // shape[0]) * (grid.columns // shape[1]) + column // shape[1]
    return [np.flatnonzero(patch == index) for index in range(patch.max() + 1)]


class Paper:
    """One drop. Channels of one block are h `[K, M]`, f `[K, L, N]` and G `[L, M, N]`.

    A smaller RIS has zeros past its last element. `noise` is the noise's mean covariance over σ².
    An amplifier's gain α is part of G.
    """

    def __init__(self, drop, system):
        self.system, radio = system, system.radio
        self.K, self.L = drop.users, drop.surfaces
        bs, devices = system.bs.grid, system.ris.devices(self.L)
        self.M, self.N = bs.size, system.ris.envelope.size
        self.p, self.eta = radio.max_power_mw, system.pilots.power_mw or radio.max_power_mw
        self.sigma2 = 10 ** (
            (-174 + 10 * np.log10(radio.bandwidth_hz) + radio.noise_figure_db) / 10
        )
        spreads = system.propagation.azimuth_spread_deg, system.propagation.elevation_spread_deg

        def powers(links, i):
            beta, kappa = 10 ** (links.gain_db[i] / 10), 10 ** (links.rician_factor_db[i] / 10)
            return beta / (1 + kappa), beta * kappa / (1 + kappa) * links.path_share[i]

        def end(grid, angles, i):
            paths = zip(angles.path_azimuth_deg[i], angles.path_elevation_deg[i], strict=True)
            R = lemma6(grid, angles.azimuth_deg[i], angles.elevation_deg[i], *spreads)
            a, spare = np.array([steering(grid, *path) for path in paths]), self.N - grid.size
            return (
                (R, a) if grid is bs else (np.pad(R, (0, spare)), np.pad(a, [(0, 0), (0, spare)]))
            )

        def link(links, grid, i):
            """(specular vectors, diffuse R, total R̄)."""
            (diffuse, specular), (R, a) = powers(links, i), end(grid, links.arrival, i)
            bars = np.sqrt(specular)[:, None] * a
            return bars, diffuse * R, bars.T @ bars.conj() + diffuse * R

        self.h = [link(drop.ue_bs, bs, k) for k in range(self.K)]
        self.f = [
            [link(drop.ue_ris, x.grid, (k, i)) for i, x in enumerate(devices)]
            for k in range(self.K)
        ]
        self.Gbar, self.R_bs, self.R_ris = [], [], []
        for i in range(self.L):
            diffuse, specular = powers(drop.ris_bs, i)
            (R_bs, a), (R_ris, g) = (
                end(bs, drop.ris_bs.arrival, i),
                end(devices[i].grid, drop.ris_bs.departure, i),
            )
            self.Gbar.append(np.sqrt(specular)[:, None, None] * a[:, :, None] * g[:, None, :])
            self.R_bs.append(diffuse * R_bs)
            self.R_ris.append(R_ris)
        self.noise, self.sigma2_r, self.alpha2 = np.eye(self.M, dtype=complex), 0, np.ones(self.L)
        if system.ris.amplifier:
            self._amplify(system.ris.amplifier)
        self.W = np.linalg.inv(square_root(self.noise))
        self.subsurfaces = [
            (i, members)
            for i, device in enumerate(devices)
            for members in patch_elements(device.grid, system.ris.subsurface)
        ]
        self.base = np.ones((self.L, self.N))  # under the training patterns; the paper has none
        self.T = len(self.subsurfaces) + 1
        self.tiles = self._assign(drop, [patch_elements(x.grid, x.tile) for x in devices])

    def _amplify(self, amplifier):
        radio = self.system.radio
        self.sigma2_r = self.sigma2 * 10 ** (
            (amplifier.noise_figure_db - radio.noise_figure_db) / 10
        )
        for i in range(self.L):
            elements = np.trace(self.R_ris[i]).real
            mean_GG = elements * self.R_bs[i] + sum(x @ x.conj().T for x in self.Gbar[i])
            received = sum(self.p * np.trace(row[i][2]).real for row in self.f)
            if radio.link == "downlink":
                received = max(received, radio.bs_power_mw * np.trace(mean_GG).real)
            room = 10 ** (amplifier.max_output_dbm / 10) / (received + elements * self.sigma2_r)
            self.alpha2[i] = alpha2 = min(10 ** (amplifier.gain_db / 10), room)
            self.Gbar[i], self.R_bs[i] = np.sqrt(alpha2) * self.Gbar[i], alpha2 * self.R_bs[i]
            self.noise += alpha2 * self.sigma2_r / self.sigma2 * mean_GG

    def take_beams(self, indices):
        """From here on, M counts the outputs of those beams, made orthonormal."""
        A = dft_beams(self.system.bs.grid)[list(indices)].T
        B = np.linalg.inv(square_root(A.conj().T @ A)) @ A.conj().T

        def seen(R):
            return B @ R @ B.conj().T

        self.h = [(bars @ B.T, seen(diffuse), seen(R)) for bars, diffuse, R in self.h]
        self.Gbar, self.R_bs = [B @ x for x in self.Gbar], [seen(R) for R in self.R_bs]
        self.noise, self.M = seen(self.noise), len(B)
        self.W = np.linalg.inv(square_root(self.noise))
        return B

    def heard(self, v, G):
        """n_k = v_kᴴ·N·v_k in mW, `[K]`, with one block's own G."""
        N = self.sigma2 * np.eye(self.M) + self.sigma2_r * sum(x @ x.conj().T for x in G)
        return np.vecdot(v, v @ N.T).real

    def _assign(self, drop, tiles):
        """(ue, ris, elements) for each steered tile."""
        takers = [[] for _ in range(self.L)]
        for k in np.argsort(drop.ue_bs.gain_db):
            free = [i for i in range(self.L) if len(takers[i]) < len(tiles[i])]
            if free:
                gains = drop.ue_ris.gain_db[k] + drop.ris_bs.gain_db
                takers[max(free, key=gains.__getitem__)].append(k)
        return [(k, i, tiles[i][n]) for i in range(self.L) for n, k in enumerate(sorted(takers[i]))]

    def sampler(self, rng):
        """A function that draws one block's (h, f, G)."""

        def normal(*shape):
            return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)

        def turns(count):
            return np.exp(2j * np.pi * rng.random(count))

        h = [(bars, square_root(R)) for bars, R, _ in self.h]
        f = [[(bars, square_root(R)) for bars, R, _ in row] for row in self.f]
        roots = [
            (square_root(a), square_root(b)) for a, b in zip(self.R_bs, self.R_ris, strict=True)
        ]

        def vector(bars, root):
            return turns(len(bars)) @ bars + root @ normal(len(root))

        def draw():
            G = [
                bars[0]
                + np.tensordot(turns(len(bars) - 1), bars[1:], 1)
                + left @ normal(self.M, self.N) @ right
                for bars, (left, right) in zip(self.Gbar, roots, strict=True)
            ]
            channels = [vector(*x) for x in h], [[vector(*x) for x in row] for row in f], G
            return tuple(map(np.array, channels))

        return draw

    def _filter(self, estimator, target, observed, tau):
        """What multiplies z to estimate a channel with these cross- and auto-correlations."""
        energy, identity = tau * self.eta, np.eye(self.M)
        if estimator in ("ls", "ls-scaled"):
            return identity / np.sqrt(energy)
        if estimator == "ew":
            target, observed = target * identity, observed * identity
        return (
            np.sqrt(energy) * target @ np.linalg.inv(energy * observed + self.sigma2 * self.noise)
        )

    def lemma3_matrix(self, k, i, n, members):
        """R̄_{kℓ,n}: the correlation of H[:, n] with what its sub-surface reflects in training."""
        weights = self.f[k][i][2][n, members] * self.base[i, members].conj()
        Gbar = self.Gbar[i]
        specular = sum(np.outer(bar[:, n], bar[:, members].conj() @ weights) for bar in Gbar)
        return specular + (weights @ self.R_ris[i][members, n]) * self.R_bs[i]

    def covariance_of_unknowns(self, k):
        """That of h_k and of each element's H_k[:, n], all in one column."""
        blocks = [self.h[k][2]]
        for i, device in enumerate(self.system.ris.devices(self.L)):
            elements = range(device.grid.size)

            def pair(n, m, i=i):
                specular = sum(np.outer(bar[:, n], bar[:, m].conj()) for bar in self.Gbar[i])
                return self.f[k][i][2][n, m] * (specular + self.R_ris[i][m, n] * self.R_bs[i])

            blocks.append(np.block([[pair(n, m) for m in elements] for n in elements]))
        return scipy.linalg.block_diag(*blocks)

    def short_term_filters(self, estimator):
        """Those of the direct channels `[K]`, and of the elements `[K, L, N, M, M]`."""
        tau = self.T * self.K
        cascaded = np.zeros((self.K, self.L, self.N, self.M, self.M), complex)
        for k in range(self.K):
            for i, members in self.subsurfaces:
                R = [self.lemma3_matrix(k, i, n, members) for n in members]
                base = self.base[i, members, None, None]
                share = 1 / len(members) if estimator == "ls-scaled" else 1
                filters = self._filter(estimator, base * R, (base * R).sum(axis=0), tau)
                cascaded[k, i, members] = share * base.conj() * filters
        return [self._filter(estimator, R, R, tau) for _, _, R in self.h], cascaded

    def lemma4_matrix(self, k, reflections):
        """R̄b_k."""
        R = self.h[k][2].copy()
        for i, reflection in enumerate(reflections):
            inner = np.diag(reflection) @ self.f[k][i][2] @ np.diag(reflection).conj().T
            R += sum(bar @ inner @ bar.conj().T for bar in self.Gbar[i])
            R += np.trace(self.R_ris[i] @ inner) * self.R_bs[i]
        return R

    def fixed_filters(self, estimator, reflections, repeats):
        matrices = [self.lemma4_matrix(k, reflections) for k in range(self.K)]
        return [self._filter(estimator, R, R, repeats * self.K) for R in matrices]

    def long_term_phases(self, rule):
        reflections = np.ones((self.L, self.N), complex)
        for k, i, elements in self.tiles:
            H = (self.W @ self.Gbar[i][0] @ np.diag(dominant(self.f[k][i][2])))[:, elements]
            reflections[i, elements] = phases(rule, dominant(self.W @ self.h[k][2] @ self.W), H)
        return reflections

    def overall(self, h, f, G, reflections):
        return h + sum((G[i] @ (x * f[:, i]).T).T for i, x in enumerate(reflections))

    def despread_fixed(self, b, noise):
        """z `[K, M]` from the received pilots, with `noise` `[M, τp]`."""
        tau = noise.shape[1]
        pilots = scipy.linalg.dft(tau, "sqrtn")[: self.K]
        Y = np.sqrt(tau * self.eta) * b.T @ pilots + noise
        return (Y @ pilots.conj().T).T

    def despread_short_term(self, h, f, G, noise):
        """z `[K, 1 + LR, M]`, the direct channel's first, with `noise` `[LR + 1, M, K]`."""
        pilots, psi = scipy.linalg.dft(self.K, "sqrtn"), scipy.linalg.dft(self.T)
        z = np.empty((self.T, self.K, self.M), complex)
        for t in range(self.T):
            pattern = np.zeros((self.L, self.N), complex)
            for r, (i, members) in enumerate(self.subsurfaces):
                pattern[i, members] = psi[t, 1 + r]
            Y = (
                np.sqrt(self.K * self.eta) * self.overall(h, f, G, pattern * self.base).T @ pilots
                + noise[t]
            )
            z[t] = (Y @ pilots.conj().T).T
        return np.einsum("tj,tkm->kjm", psi.conj(), z) / np.sqrt(self.T)

    def short_term_estimates(self, filters, z):
        """ĥ `[K, M]` and Ĥ `[K, L, M, N]`."""
        h_hat = np.array([filters[0][k] @ z[k, 0] for k in range(self.K)])
        H_hat = np.zeros((self.K, self.L, self.M, self.N), complex)
        for r, (i, members) in enumerate(self.subsurfaces):
            for n in members:
                H_hat[:, i, :, n] = np.matvec(filters[1][:, i, n], z[:, 1 + r])
        return h_hat, H_hat

    def short_term_choice(self, rule, h_hat, H_hat):
        """The reflections `[L, N]` and b̂ `[K, M]`."""
        reflections = np.ones((self.L, self.N), complex)
        W = np.kron(np.eye(h_hat.shape[1] // self.M), self.W)  # for each sub-band
        for k, i, elements in self.tiles:
            reflections[i, elements] = phases(rule, W @ h_hat[k], W @ H_hat[k, i][:, elements])
        return reflections, h_hat + np.einsum("klmn,ln->km", H_hat, reflections)

    def combiner(self, name, b_hat, errors=0):
        """v `[K, M]`, scaled to hear noise σ². `errors` is Σ_k C_k, which only `mmse` uses."""
        v = np.linalg.solve(self.noise, b_hat.T).T
        if name == "zf":
            v = np.linalg.solve(v @ b_hat.conj().T, v)
        elif name != "mr":
            received = self.p * (b_hat.T @ b_hat.conj() + errors * (name == "mmse"))
            v = (np.linalg.inv(received + self.sigma2 * self.noise) @ b_hat.T).T
        return v / np.sqrt(np.vecdot(v, v @ self.noise.T).real)[:, None]

    def precoder(self, name, b_hat, noise_mw, errors=0):
        """Unit-norm v `[K, M]`, for UEs with that noise. `errors` are their C_k, for `mmse`."""
        snr = np.broadcast_to(self.system.radio.bs_power_mw / self.K / noise_mw, self.K)
        v = b_hat
        if name != "mr":
            received = np.einsum("k,km,kn->mn", snr, b_hat, b_hat.conj())
            if name == "mmse":
                received += np.tensordot(snr, errors, 1)
            v = np.linalg.solve(received + np.eye(self.M), b_hat.T).T
        return v / np.linalg.norm(v, axis=1, keepdims=True)

    def sinr(self, v, b, noise_mw=None):
        """Lemma 2 at full power, from v and b `[blocks, K, M]`."""
        products = np.einsum("bkm,bim->bki", np.conj(v), b)
        signal = self.p * np.abs(np.einsum("bkk->k", products) / len(products)) ** 2
        total = self.p * np.mean(np.abs(products) ** 2, axis=0).sum(axis=1)
        return signal / (total - signal + (self.sigma2 if noise_mw is None else noise_mw))

    def downlink(self, v, b, powers_mw, noise_mw, tau_p, tau_c):
        """Lemma 2, lower and upper in bit/s/Hz. UE k hears b_kᵀ·Σ_i √p_i·conj(v_i)·s_i."""
        g = np.einsum("bkm,bim->bki", b, np.conj(v)) * np.sqrt(powers_mw / noise_mw)
        T, received = tau_c - tau_p, np.abs(g) ** 2
        signal, wanted = np.abs(np.diag(g.mean(axis=0))) ** 2, np.einsum("bkk->bk", received)
        bound = np.log2(1 + signal / (received.mean(axis=0).sum(axis=1) - signal + 1))
        upper = np.log2(1 + wanted / (received.sum(axis=2) - wanted + 1)).mean(axis=0)
        lower = upper - np.log2(1 + T * g.var(axis=0)).sum(axis=1) / T
        return T / tau_c * np.array([bound, np.maximum(lower, 0), upper])

    def ergodic_bounds(self, v, b, powers_mw, tau_p, tau_c):
        """(lower, upper) in bit/s/Hz, from v and b `[blocks, K, M]`."""
        g, T = np.einsum("bkm,bim->bki", np.conj(v), b) / np.sqrt(self.sigma2), tau_c - tau_p
        received = powers_mw * np.abs(g) ** 2
        wanted = np.einsum("bkk->bk", received)
        upper = np.log2(1 + wanted / (received.sum(axis=2) - wanted + 1)).mean(axis=0)
        lower = upper - np.log2(1 + T * powers_mw * g.var(axis=0)).sum(axis=1) / T
        return T / tau_c * np.maximum(lower, 0), T / tau_c * upper


def bounds_in_varying_noise(g, noise, T):
    """Lemma 2, lower and upper in nats, from √p_i·g_ki `[blocks, K, K]` and n_k `[blocks, K]`."""
    received, mean_noise = np.abs(g) ** 2, noise.mean(axis=0)
    signal, wanted = np.abs(np.diag(g.mean(axis=0))) ** 2, np.einsum("bkk->bk", received)
    bound = np.log1p(signal / (received.mean(axis=0).sum(axis=1) - signal + mean_noise))
    upper = np.log1p(wanted / (received.sum(axis=2) - wanted + noise)).mean(axis=0)
    lower = upper - np.log1p(T * g.var(axis=0) / mean_noise[:, None]).sum(axis=1) / T
    lower -= np.log(mean_noise) - np.log(noise).mean(axis=0)
    return bound, np.maximum(lower, 0), upper
