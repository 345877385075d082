# Lions and wildebeest as in Fryxell, Mosser, Sinclair & Packer 2007, doi:10.1038/nature06177.
format_version: 1
predator: Lion
shared:
  predator_group_size: {value: 6.3, status: published, source: "Fryxell et al. 2007: adults per pride."}
  search_area: {value: 4, status: published, source: "Fryxell et al. 2007: a 0.4 km path at 10 km a day."}
  mortality:
    value: 0.0006
    status: published
    source: Fryxell et al. 2022, from 80% annual survival. The 2007 paper gives no value.
  conversion_per_kg:
    value: 0.00005
    status: published
    source: Fryxell et al. 2022. The 2007 paper gives no value.
prey:
  Wildebeest:
    herd_coefficient: {value: 0.0427, status: published, source: "Fryxell et al. 2007, Supplementary Table 1."}
    herd_exponent: {value: 0.5453, status: published, source: "Fryxell et al. 2007, Supplementary Table 1."}
    preference: {value: 1, status: assumed, source: "The 2007 model attacks every herd met."}
    success: {value: 0.29, status: published, source: Fryxell et al. 2007.}
    capture_time: {value: 0.045, status: published, source: Fryxell et al. 2007.}
    digestion_time: {value: 1.422, status: published, source: Fryxell et al. 2007.}
    meat: {value: 85.2, status: published, source: Fryxell et al. 2007.}
    growth_rate: {value: 0.0002884, status: published, source: Fryxell et al. 2007.}
    carrying_capacity: {value: 49.6, status: published, source: Fryxell et al. 2007.}
    theta: {value: 5.946, status: published, source: Fryxell et al. 2007.}
