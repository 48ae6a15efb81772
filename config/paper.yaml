# Demir and Björnson (2022), Figures 5 to 12 at full size, and the statements that the text makes.
# `paper-method` has the paper's physical model, its phase rule, its pilots and its measure of rate.
version: 2
extends: paper-method
name: paper
reproduces: Figures 5 to 12 of Demir and Björnson (2022)
seed: 1
drops: 600
realizations: 1000
schemes:
  - &conventional conventional/lmmse
  - &short short-term/lmmse/relaxed
  - &long long-term/lmmse/relaxed

scenarios:
  baseline:
    schemes:
      - *conventional
      - *short
      - *long
      - short-term/lmmse/per-element
      - short-term/lmmse/zero
      - short-term/lmmse/random
      - short-term/ew/relaxed
      - short-term/ls/relaxed
      - long-term/ew/relaxed
      - long-term/ls/relaxed
      - long-term/ew/random
  three-paths:
    system: {propagation: {specular_paths: 3}}
  five-paths:
    system: {propagation: {specular_paths: 5}}
  five-paths-weak:
    system: {propagation: {specular_paths: 5, ue_ris: {rician_loss_db: 9}}}
  five-paths-m32:
    system: {propagation: {specular_paths: 5}, bs: {antennas: 32}}
  power-sweep:
    drops: 100
    system: {propagation: {specular_paths: 5}}
    sweep: {max_power_mw: [12.589254, 25.118864, 50.118723, 100, 199.526231]}  # 11 to 23 dBm
  short-block:
    system:
      radio: {coherence_samples: 1000, bandwidth_hz: 1e5, max_power_mw: 50}
      ris: {subsurface: [8, 8]}
  # Not in the paper: Figure 12 with the noise left at its 1 MHz level.
  short-block-1mhz-noise:
    system:
      radio: {coherence_samples: 1000, max_power_mw: 50}
      ris: {subsurface: [8, 8]}

figures:
  deployment: {kind: deployment}
  fig05:
    title: Receive combiners
    x_range: [0, 6]
    curves:
      - {label: "Conventional, MR", scheme: *conventional, combiner: mr}
      - {label: "Short-term, MR", scheme: *short, combiner: mr}
      - {label: "Conventional, RZF", scheme: *conventional, combiner: rzf}
      - {label: "Short-term, RZF", scheme: *short, combiner: rzf}
  fig06:
    title: Phase rules, short-term
    x_range: [0, 6]
    curves:
      - {label: "PS-1, MR", scheme: *short, combiner: mr}
      - {label: "PS-Zero, MR", scheme: short-term/lmmse/zero, combiner: mr}
      - {label: "PS-Random, MR", scheme: short-term/lmmse/random, combiner: mr}
      - {label: "PS-1, RZF", scheme: *short, combiner: rzf}
      - {label: "PS-Zero, RZF", scheme: short-term/lmmse/zero, combiner: rzf}
      - {label: "PS-Random, RZF", scheme: short-term/lmmse/random, combiner: rzf}
  fig07:
    title: Channel estimators
    x_range: [0, 6]
    curves:
      - {label: "Short-term, LMMSE", scheme: *short}
      - {label: "Short-term, EW", scheme: short-term/ew/relaxed}
      - {label: "Short-term, LS", scheme: short-term/ls/relaxed}
      - {label: "Long-term, LMMSE", scheme: *long}
      - {label: "Long-term, EW, random", scheme: long-term/ew/random}
  fig08:
    title: One or three specular paths
    x_range: [0, 6]
    curves:
      - {label: "Conventional, S = 1", scheme: *conventional, scenario: baseline}
      - {label: "Short-term, S = 1", scheme: *short, scenario: baseline}
      - {label: "Long-term, S = 1", scheme: *long, scenario: baseline}
      - {label: "Conventional, S = 3", scheme: *conventional, scenario: three-paths}
      - {label: "Short-term, S = 3", scheme: *short, scenario: three-paths}
      - {label: "Long-term, S = 3", scheme: *long, scenario: three-paths}
  fig09:
    title: Five specular paths, and a 9 dB lower UE–RIS Rician factor
    scenario: five-paths
    x_range: [0, 6]
    curves:
      - {label: "Conventional", scheme: *conventional}
      - {label: "Short-term", scheme: *short}
      - {label: "Long-term", scheme: *long}
      - {label: "Short-term, −9 dB", scheme: *short, scenario: five-paths-weak}
      - {label: "Long-term, −9 dB", scheme: *long, scenario: five-paths-weak}
  fig10:
    title: Transmit power, five specular paths
    scenario: power-sweep
    kind: sweep
    x_scale: db
    curves:
      - {label: "Conventional, mean", scheme: *conventional, statistic: mean}
      - {label: "Short-term, mean", scheme: *short, statistic: mean}
      - {label: "Conventional, 90%-likely", scheme: *conventional, statistic: q10}
      - {label: "Short-term, 90%-likely", scheme: *short, statistic: q10}
  fig11:
    title: BS antennas, five specular paths
    x_range: [0, 6]
    curves:
      - {label: "Conventional, M = 100", scheme: *conventional, scenario: five-paths}
      - {label: "Short-term, M = 100", scheme: *short, scenario: five-paths}
      - {label: "Long-term, M = 100", scheme: *long, scenario: five-paths}
      - {label: "Conventional, M = 32", scheme: *conventional, scenario: five-paths-m32}
      - {label: "Short-term, M = 32", scheme: *short, scenario: five-paths-m32}
      - {label: "Long-term, M = 32", scheme: *long, scenario: five-paths-m32}
  fig12:
    title: Blocks of 1000 samples, 100 kHz
    scenario: short-block
    x_range: [0, 8]
    curves:
      - {label: "Conventional", scheme: *conventional}
      - {label: "Short-term", scheme: *short}
      - {label: "Long-term", scheme: *long}
  fig12-supplement:
    title: Blocks of 1000 samples, with the noise of 1 MHz
    scenario: short-block-1mhz-noise
    x_range: [0, 6]
    curves:
      - {label: "Conventional", scheme: *conventional}
      - {label: "Short-term", scheme: *short}
      - {label: "Long-term", scheme: *long}

# Each claim is about the ratio `of` / `over`: of medians, with RZF and max-min, unless it says
# otherwise. "Nearly identical" is read as within 2%, and "not considerably" as within 10%.
claims:
  fig05-mr-tail:
    text: "Fig. 5: with MR, the RISs raise the 95%-likely SE 1.8 times"
    statistic: q05
    of: {scheme: *short, combiner: mr}
    over: {scheme: *conventional, combiner: mr}
    about: 1.8
    rounding: 0.05
  fig05-mr-others:
    text: "Fig. 5: with MR, the RISs lower the SE of other UEs"
    of: {scheme: *short, combiner: mr}
    over: {scheme: *conventional, combiner: mr}
    below: 1
  fig05-rzf-median:
    text: "Fig. 5: with RZF, the RISs raise the median SE 1.7 times"
    of: {scheme: *short}
    over: {scheme: *conventional}
    about: 1.7
    rounding: 0.05
  fig05-rzf-tail:
    text: "Fig. 5: with RZF, the RISs raise the 90%-likely SE 3.7 times"
    statistic: q10
    of: {scheme: *short}
    over: {scheme: *conventional}
    about: 3.7
    rounding: 0.05
  fig06-per-element-rzf:
    text: "Fig. 6, left out: with RZF, the per-element rule is almost identical to PS-1"
    of: {scheme: short-term/lmmse/per-element}
    over: {scheme: *short}
    between: [0.98, 1.02]
  fig06-per-element-mr:
    text: "Fig. 6, left out: with MR, the per-element rule is almost identical to PS-1"
    of: {scheme: short-term/lmmse/per-element, combiner: mr}
    over: {scheme: *short, combiner: mr}
    between: [0.98, 1.02]
  fig06-rzf-zero:
    text: "Fig. 6: with RZF, PS-1 beats zero phases"
    of: {scheme: *short}
    over: {scheme: short-term/lmmse/zero}
    above: 1
  fig06-zero-helps:
    text: "Fig. 6: with RZF, zero phases beat no RIS"
    of: {scheme: short-term/lmmse/zero}
    over: {scheme: *conventional}
    above: 1
  fig06-mr-zero:
    text: "Fig. 6: with MR, zero phases beat PS-1"
    of: {scheme: short-term/lmmse/zero, combiner: mr}
    over: {scheme: *short, combiner: mr}
    above: 1
  fig06-rzf-random:
    text: "Fig. 6: with RZF, PS-1 beats random phases"
    of: {scheme: *short}
    over: {scheme: short-term/lmmse/random}
    above: 1
  fig06-random-helps:
    text: "Fig. 6: with RZF, random phases beat no RIS"
    of: {scheme: short-term/lmmse/random}
    over: {scheme: *conventional}
    above: 1
  fig06-mr-random:
    text: "Fig. 6: with MR, random phases beat PS-1"
    of: {scheme: short-term/lmmse/random, combiner: mr}
    over: {scheme: *short, combiner: mr}
    above: 1
  fig07-ew-over-ls:
    text: "Fig. 7: short-term, EW beats LS"
    of: {scheme: short-term/ew/relaxed}
    over: {scheme: short-term/ls/relaxed}
    above: 1
  fig07-lmmse-over-ew:
    text: "Fig. 7: short-term, LMMSE beats EW"
    of: {scheme: *short}
    over: {scheme: short-term/ew/relaxed}
    above: 1
  fig07-lmmse-over-ls:
    text: "Fig. 7: short-term, LMMSE beats LS"
    of: {scheme: *short}
    over: {scheme: short-term/ls/relaxed}
    above: 1
  fig07-long-term-ew:
    text: "Fig. 7, left out: long-term, EW is almost identical to LMMSE"
    of: {scheme: long-term/ew/relaxed}
    over: {scheme: *long}
    between: [0.98, 1.02]
  fig07-long-term-ls:
    text: "Fig. 7, left out: long-term, LS is almost identical to LMMSE"
    of: {scheme: long-term/ls/relaxed}
    over: {scheme: *long}
    between: [0.98, 1.02]
  fig07-long-term-random:
    text: "Fig. 7: long-term, random phases are worse than PS-1"
    of: {scheme: long-term/ew/random}
    over: {scheme: long-term/ew/relaxed}
    below: 1
  fig07-long-over-short:
    text: "Figs. 7 and 8: with one specular path, long-term beats short-term"
    of: {scheme: *long}
    over: {scheme: *short}
    above: 1
  fig08-short-over-long:
    text: "Fig. 8: with three paths, short-term is 11% above long-term"
    of: {scheme: *short, scenario: three-paths}
    over: {scheme: *long, scenario: three-paths}
    about: 1.11
    rounding: 0.005
  fig08-conventional:
    text: "Fig. 8: with no RIS, three paths do not change the SE considerably"
    of: {scheme: *conventional, scenario: three-paths}
    over: {scheme: *conventional}
    between: [0.9, 1.1]
  fig08-short-helps:
    text: "Fig. 8: with three paths, short-term beats no RIS for unfortunate UEs"
    statistic: q10
    of: {scheme: *short, scenario: three-paths}
    over: {scheme: *conventional, scenario: three-paths}
    above: 1
  fig08-short-loses:
    text: "Fig. 8: three paths lower the short-term SE"
    of: {scheme: *short, scenario: three-paths}
    over: {scheme: *short}
    below: 1
  fig08-long-helps:
    text: "Fig. 8: with three paths, long-term beats no RIS for unfortunate UEs"
    statistic: q10
    of: {scheme: *long, scenario: three-paths}
    over: {scheme: *conventional, scenario: three-paths}
    above: 1
  fig08-long-loses:
    text: "Fig. 8: three paths lower the long-term SE"
    of: {scheme: *long, scenario: three-paths}
    over: {scheme: *long}
    below: 1
  fig09-short-over-long:
    text: "Fig. 9: with five paths, short-term beats long-term"
    of: {scheme: *short, scenario: five-paths}
    over: {scheme: *long, scenario: five-paths}
    above: 1
  fig09-weak:
    text: "Fig. 9: with the lower Rician factor too, short-term beats long-term"
    of: {scheme: *short, scenario: five-paths-weak}
    over: {scheme: *long, scenario: five-paths-weak}
    above: 1
  fig09-lead-grows:
    text: "Fig. 9: the lower Rician factor widens that lead"
    of: {scheme: *short, scenario: five-paths-weak}
    over: {scheme: *long, scenario: five-paths-weak}
    relative_to:
      of: {scheme: *short, scenario: five-paths}
      over: {scheme: *long, scenario: five-paths}
    above: 1
  fig10-mean-11dbm:
    text: "Fig. 10: at 11 dBm, the RISs raise the mean SE"
    statistic: mean
    of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    above: 1
  fig10-mean-23dbm:
    text: "Fig. 10: at 23 dBm, the RISs raise the mean SE"
    statistic: mean
    of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 199.526231}}
    over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 199.526231}}
    above: 1
  fig10-mean-low-snr:
    text: "Fig. 10: they raise the mean SE by a larger factor at 11 than at 23 dBm"
    statistic: mean
    of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    relative_to:
      of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 199.526231}}
      over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 199.526231}}
    above: 1
  fig10-q10-11dbm:
    text: "Fig. 10: at 11 dBm, the RISs raise the 90%-likely SE"
    statistic: q10
    of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    above: 1
  fig10-q10-23dbm:
    text: "Fig. 10: at 23 dBm, the RISs raise the 90%-likely SE"
    statistic: q10
    of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 199.526231}}
    over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 199.526231}}
    above: 1
  fig10-q10-low-snr:
    text: "Fig. 10: they raise the 90%-likely SE by a larger factor at 11 than at 23 dBm"
    statistic: q10
    of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 12.589254}}
    relative_to:
      of: {scheme: *short, scenario: power-sweep, at: {max_power_mw: 199.526231}}
      over: {scheme: *conventional, scenario: power-sweep, at: {max_power_mw: 199.526231}}
    above: 1
  fig11-conventional:
    text: "Fig. 11: 32 antennas lower the conventional SE"
    of: {scheme: *conventional, scenario: five-paths-m32}
    over: {scheme: *conventional, scenario: five-paths}
    below: 1
  fig11-short-term:
    text: "Fig. 11: 32 antennas lower the short-term SE"
    of: {scheme: *short, scenario: five-paths-m32}
    over: {scheme: *short, scenario: five-paths}
    below: 1
  fig11-long-term:
    text: "Fig. 11: 32 antennas lower the long-term SE"
    of: {scheme: *long, scenario: five-paths-m32}
    over: {scheme: *long, scenario: five-paths}
    below: 1
  fig11-short-helps:
    text: "Fig. 11: with 32 antennas, short-term beats no RIS"
    of: {scheme: *short, scenario: five-paths-m32}
    over: {scheme: *conventional, scenario: five-paths-m32}
    above: 1
  fig11-long-helps:
    text: "Fig. 11: with 32 antennas, long-term beats no RIS"
    of: {scheme: *long, scenario: five-paths-m32}
    over: {scheme: *conventional, scenario: five-paths-m32}
    above: 1
  fig11-lead-shrinks:
    text: "Fig. 11: 32 antennas narrow short-term's lead over long-term"
    of: {scheme: *short, scenario: five-paths-m32}
    over: {scheme: *long, scenario: five-paths-m32}
    relative_to:
      of: {scheme: *short, scenario: five-paths}
      over: {scheme: *long, scenario: five-paths}
    below: 1
  fig12-long-helps:
    text: "Fig. 12: long-term beats no RIS"
    of: {scheme: *long, scenario: short-block}
    over: {scheme: *conventional, scenario: short-block}
    above: 1
  fig12-long-over-short:
    text: "Fig. 12: long-term beats short-term"
    of: {scheme: *long, scenario: short-block}
    over: {scheme: *short, scenario: short-block}
    above: 1
  fig12-short-helps:
    text: "Fig. 12: short-term beats no RIS"
    of: {scheme: *short, scenario: short-block}
    over: {scheme: *conventional, scenario: short-block}
    above: 1
  fig12-long-tail:
    text: "Fig. 12: long-term beats no RIS for unfortunate UEs"
    statistic: q10
    of: {scheme: *long, scenario: short-block}
    over: {scheme: *conventional, scenario: short-block}
    above: 1
  fig12-short-tail:
    text: "Fig. 12: short-term beats no RIS for unfortunate UEs"
    statistic: q10
    of: {scheme: *short, scenario: short-block}
    over: {scheme: *conventional, scenario: short-block}
    above: 1
  supplement-long-helps:
    text: "Fig. 12 with the noise of 1 MHz: long-term beats no RIS"
    of: {scheme: *long, scenario: short-block-1mhz-noise}
    over: {scheme: *conventional, scenario: short-block-1mhz-noise}
    above: 1
  supplement-long-over-short:
    text: "Fig. 12 with the noise of 1 MHz: long-term beats short-term"
    of: {scheme: *long, scenario: short-block-1mhz-noise}
    over: {scheme: *short, scenario: short-block-1mhz-noise}
    above: 1
  supplement-short-helps:
    text: "Fig. 12 with the noise of 1 MHz: short-term beats no RIS"
    of: {scheme: *short, scenario: short-block-1mhz-noise}
    over: {scheme: *conventional, scenario: short-block-1mhz-noise}
    above: 1
