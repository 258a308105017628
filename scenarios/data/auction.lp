\ A made-up auction of radio licences. Each bid wants a bundle of regions, all or nothing.
\ The coast has two licences to sell, and every other region has one.
Maximize
 revenue: 14.5 north_pair + 21 north_belt + 9 hills_only + 17.25 river_run + 12 delta_pair
   + 26 south_belt + 8.5 coast_only + 15 island_link + 19 lake_ring + 6.75 plains_only
Subject To
 tundra: north_pair + north_belt <= 1
 forest: north_pair + north_belt + lake_ring <= 1
 hills: north_belt + hills_only + river_run <= 1
 lakes: river_run + lake_ring <= 1
 plains: south_belt + lake_ring + plains_only <= 1
 delta: river_run + delta_pair + south_belt <= 1
 coast: delta_pair + south_belt + coast_only + island_link <= 2
 islands: south_belt + island_link <= 1
Binary
 north_pair north_belt hills_only river_run delta_pair
 south_belt coast_only island_link lake_ring plains_only
End
