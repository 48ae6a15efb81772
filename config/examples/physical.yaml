# What physical elements do to the paper's site. The RISs face the street between them.
version: 2
extends: paper-method
drops: 300
realizations: 100
combiners: [rzf]
power_control: {rules: [max-min]}
tuning: {drops: 16, realizations: 50, metric: se_ergodic}
answer: {metric: se_ergodic}
system:
  ris: {boresight_deg: [-90, 90]}
scenarios:
  isotropic: {}
  cosine:
    system: {ris: {element: cosine}}
  turned:  # each halfway between the BS and the middle of the UE area
    system: {ris: {element: cosine, boresight_deg: [-105, 105]}}
figures:
  physical:
    curves:
      - {label: "No RIS", scheme: &none conventional/lmmse}
      - {label: "Short-term, isotropic", scheme: &short short-term/lmmse/relaxed}
      - {label: "Long-term, isotropic", scheme: &long long-term/lmmse/relaxed}
      - {label: "Short-term, cosine", scheme: *short, scenario: cosine}
      - {label: "Long-term, cosine", scheme: *long, scenario: cosine}
claims:
  isotropic:
    text: With isotropic elements, long-term beats no RIS
    of: {scheme: *long}
    over: {scheme: *none}
    above: 1
  cosine:
    text: With cosine elements, long-term beats no RIS
    of: {scheme: *long, scenario: cosine}
    over: {scheme: *none}
    above: 1
  cost:
    text: Cosine elements lower the long-term SE
    of: {scheme: *long, scenario: cosine}
    over: {scheme: *long}
    below: 1
  turning:
    text: Turning the RISs toward the BS raises it again
    of: {scheme: *long, scenario: turned}
    over: {scheme: *long, scenario: cosine}
    above: 1
