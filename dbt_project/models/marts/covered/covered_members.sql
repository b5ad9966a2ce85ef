select
    bonds.* exclude (is_first_list),  -- noqa: RF02
    bonds.base_value / issuers.base_value * issuers.uncapped_weight as uncapped_weight,
    bonds.base_value / issuers.base_value * issuers.weight as weight,
    issuers.weight as issuer_weight,
    issuers.weight / issuers.uncapped_weight as cap_factor
from {{ ref('int_covered__base_values') }} as bonds
left join {{ ref('int_covered__issuer_weights') }} as issuers
    on bonds.review_date = issuers.review_date and bonds.issuer = issuers.issuer
