package entitlements

import (
	"time"

	"github.com/tollgate/tollgate/tiers"
)

// MaxReportDays is the longest range of a report.
const MaxReportDays = 1100

// Figures are estimates for a stretch of days, in the catalog's currency, rounded to 6 decimals. They leave out
// sandbox purchases, gifts, and the copies that family members and seat holders get.
type Figures struct {
	// Revenue is prices by purchase date. Refunds is what went back, by refund date, less what was reversed.
	Revenue tiers.Amount `json:"revenue"`
	Refunds tiers.Amount `json:"refunds"`
	// Proceeds is Revenue − Refunds, less each platform's commission.
	Proceeds tiers.Amount `json:"proceeds"`
	// Cost is use, net of reversals and with what was forgiven, times each meter's unit_cost_usd.
	// What [Service.RecordWhatIsLeft] forgave is left out.
	Cost tiers.Amount `json:"cost"`
	// Margin is Proceeds − Cost.
	Margin tiers.Amount `json:"margin"`
	// MRR, ActiveSubscriptions and ActiveTrials are as at the end of the last day or, if that is yet to come, as last gathered.
	// MRR is each paid subscription's price ÷ its period's months, where a week counts 4 times.
	MRR                 tiers.Amount `json:"mrr"`
	ActiveSubscriptions int64        `json:"active_subscriptions"`
	ActiveTrials        int64        `json:"active_trials"`
	// TrialsStarted goes by the trial's start, and TrialsConverted by the first paid period's.
	TrialsStarted   int64 `json:"trials_started"`
	TrialsConverted int64 `json:"trials_converted"`
	// Payments counts those above 0, and Repayments the refunds and disputes, in any currency.
	Payments   int64 `json:"payments"`
	Repayments int64 `json:"repayments"`
	// Unpriced counts the periods that were bought at a price that is not known, and so are in no sum.
	Unpriced int64 `json:"unpriced"`
	// Unconverted is the revenue in each currency that has no exchange rate, which is in no sum either.
	Unconverted map[string]tiers.Amount `json:"unconverted"`
}

// RevenueReport is the figures for a range of UTC dates.
type RevenueReport struct {
	// AsOf is when the last whole gathering began: all that was stored by then is counted. It is zero before the first.
	AsOf     time.Time `json:"as_of,omitzero"`
	Currency string    `json:"currency"`
	// Estimated is always true: only a platform's own reports are fit for accounting.
	Estimated bool `json:"estimated"`
	Figures
	// Churned counts the paid subscriptions that ended in the range and did not come back in it.
	Churned int64 `json:"churned"`
	// ActiveAtStart counts the paid subscriptions at the end of the day before the range.
	ActiveAtStart int64 `json:"active_at_start"`
	// Days has an item for every date. Tiers has one for each that has a figure, in the catalog's order.
	Days  []DayFigures  `json:"days"`
	Tiers []TierFigures `json:"tiers"`
}

// DayFigures is the figures of one date.
type DayFigures struct {
	// Date is in the form of [time.DateOnly].
	Date string `json:"date"`
	Figures
	// Churned counts the paid subscriptions that ended on this date and did not come back in the report's range.
	Churned int64 `json:"churned"`
}

// TierFigures is what a tier's products brought, and what accounts used while they had it.
type TierFigures struct {
	// Tier is empty for the rest: products with no tier, such as packs, and use that storage format 1 recorded.
	Tier string `json:"tier"`
	Figures
}

// AccountTotals is all that an account has paid and cost, with the accounts merged into it, as [Figures] count it.
type AccountTotals struct {
	AccountID string       `json:"account_id"`
	Currency  string       `json:"currency"`
	Revenue   tiers.Amount `json:"revenue"`
	Refunds   tiers.Amount `json:"refunds"`
	Proceeds  tiers.Amount `json:"proceeds"`
	Cost      tiers.Amount `json:"cost"`
	Margin    tiers.Amount `json:"margin"`
	// Unpriced and Unconverted show that it paid more than Revenue says.
	Unpriced    int64                   `json:"unpriced"`
	Unconverted map[string]tiers.Amount `json:"unconverted"`
}

// Figure names a figure that purchases are behind. Each has its name in JSON.
type Figure string

// The figures that [Service.PurchasesBehind] takes.
const (
	FigureRevenue             Figure = "revenue"
	FigureRefunds             Figure = "refunds"
	FigureActiveSubscriptions Figure = "active_subscriptions"
	FigureActiveTrials        Figure = "active_trials"
	FigureTrialsStarted       Figure = "trials_started"
	FigureTrialsConverted     Figure = "trials_converted"
	FigureChurned             Figure = "churned"
	FigureUnpriced            Figure = "unpriced"
)

// FigureQuery selects the purchases that count in one figure of a report.
type FigureQuery struct {
	Figure   Figure
	From, To time.Time
	// Tier, unless it is empty, keeps to that tier's products. It does not narrow FigureChurned.
	Tier string
	Page
}
