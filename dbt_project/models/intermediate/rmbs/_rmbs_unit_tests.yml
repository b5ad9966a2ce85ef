unit_tests:
  - name: rmbs_rules_at_their_boundaries
    model: int_rmbs__eligibility
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, date '2024-02-26' as cutoff, review_date as rebalance_date,
            'USD' as index_currency,
            ['US'] as countries, 'rmbs' as required_feature, ['heloc'] as excluded_features,
            ['inverse_floating'] as excluded_coupon_types, date '2011-12-31' as priced_since,
            10.0 as bid_above, 150.0 as bid_below, [2006] as vintages,
            0.5 as min_factor, 1.0 as max_factor, 3 as principal_within_months,
            [
              {'sector': 'prime', 'seniorities': ['super_senior'], 'by_collateral_rate': true,
                'current_pay_only': false},
              {'sector': 'subprime', 'seniorities': ['senior', 'super_senior'], 'by_collateral_rate': false,
                'current_pay_only': true}
            ] as sectors
      - input: ref('int_rmbs__facts')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, bond_id, 'any' as issuer, null::date as redeemed_on,
            if(bond_id = 'british', 'GB', 'US') as country,
            if(bond_id = 'euro', 'EUR', 'USD') as currency,
            if(bond_id = 'inverse', 'inverse_floating', 'floating') as coupon_type,
            case when bond_id like 'sub%' then 'subprime' when bond_id <> 'no_sector' then 'prime' end as sector,
            if(bond_id = 'no_collateral_rate', null, 'fixed') as collateral_rate,
            if(bond_id = 'too_old', 2004, 2006) as vintage,
            if(bond_id like '%senior', 'senior', 'super_senior') as seniority,
            if(bond_id = 'no_amount', null, 1e8) as amount,
            case bond_id when 'bid_10' then 10 when 'bid_150' then 150 when 'bid_149' then 149.99 else 10.01 end
              as cutoff_bid,
            case bond_id
              when 'repaid' then 0 when 'prime' then 0.01 when 'sub_below_half' then 0.4999
              when 'sub_whole' then 1 when 'sub_accreted' then 1.0001 else 0.5
            end as cutoff_factor,
            date '2011-12-31' + if(bond_id = 'priced_a_day_late', 1, 0) as first_quote_date,
            case when bond_id not in ('prime', 'sub_never_paid')
              then date '2023-11-26' - if(bond_id = 'sub_paid_a_day_early', 1, 0) end as last_principal_date,
            case bond_id when 'agency' then [] when 'heloc' then ['rmbs', 'heloc'] else ['rmbs'] end as features
          from unnest([
            'prime', 'bid_149', 'sub_senior', 'sub_whole', 'british', 'euro', 'inverse', 'no_sector',
            'no_collateral_rate', 'too_old', 'prime_senior', 'no_amount', 'bid_10', 'bid_150', 'repaid',
            'sub_below_half', 'sub_accreted', 'priced_a_day_late', 'sub_never_paid', 'sub_paid_a_day_early',
            'agency', 'heloc'
          ]) as names (bond_id)
    expect:
      format: csv
      rows: |
        bond_id,level_3_sector,is_eligible
        prime,prime_fixed_2006,true
        bid_149,prime_fixed_2006,true
        sub_senior,subprime_2006,true
        sub_whole,subprime_2006,true
        british,prime_fixed_2006,false
        euro,prime_fixed_2006,false
        inverse,prime_fixed_2006,false
        no_sector,2006,false
        no_collateral_rate,prime_2006,false
        too_old,prime_fixed_2004,false
        prime_senior,prime_fixed_2006,false
        no_amount,prime_fixed_2006,false
        bid_10,prime_fixed_2006,false
        bid_150,prime_fixed_2006,false
        repaid,prime_fixed_2006,false
        sub_below_half,subprime_2006,false
        sub_accreted,subprime_2006,false
        priced_a_day_late,prime_fixed_2006,false
        sub_never_paid,subprime_2006,false
        sub_paid_a_day_early,subprime_2006,false
        agency,prime_fixed_2006,false
        heloc,prime_fixed_2006,false
