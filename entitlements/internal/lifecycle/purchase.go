package lifecycle

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
)

// Production is the one environment in which purchases are paid for.
const Production = "production"

// Key names a purchase.
type Key struct {
	Platform    string `json:"platform"`
	Environment string `json:"environment"`
	ID          string `json:"id"`
}

// String is unique, since a platform's or an environment's name holds no slash.
func (k Key) String() string { return k.Platform + "/" + k.Environment + "/" + k.ID }

// Sibling names another purchase on the same platform and in the same environment.
func (k Key) Sibling(id string) Key {
	k.ID = id
	return k
}

// Digest returns a short text that stands for s and does not reveal it.
func Digest(s string) string {
	sum := sha256.Sum256([]byte(s))
	return base64.RawURLEncoding.EncodeToString(sum[:15])
}

// Kind says how a purchase runs out.
type Kind string

// The kinds of purchase.
const (
	Subscription Kind = "subscription"
	OneTime      Kind = "one_time"
	Pass         Kind = "pass"
	Gift         Kind = "gift"
)

// Purchase is all that is known of one subscription or one-time purchase.
type Purchase struct {
	Key
	Kind Kind `json:"kind,omitempty"`
	Facts
	// Gift is nil for any other kind.
	Gift *Given `json:"gift,omitempty"`

	// Replaces and ReplacedBy are ids of purchases on the same platform and in the same environment.
	Replaces   string       `json:"replaces,omitempty"`
	ReplacedBy string       `json:"replaced_by,omitempty"`
	ReplacedAt instant.Time `json:"replaced_at,omitempty"`
	// ReplacedAgainAt has the later times, if it was taken up again in between.
	ReplacedAgainAt []instant.Time `json:"replaced_again_at,omitempty"`
	// Inherited and Continues are the owner and the last paid period of the purchase that this replaces.
	Inherited Ref      `json:"inherited,omitempty"`
	Continues *Billing `json:"continues,omitempty"`
	// ContinuesRefund is what has been taken back of that period.
	ContinuesRefund Revocation `json:"continues_refund,omitzero"`
	// ContinuesProrated is the product that it was bought as, if it is prorated.
	ContinuesProrated string `json:"continues_prorated,omitempty"`
	// ContinuesLoss is what refunds have taken from the rest of that period, which went towards this purchase.
	// The first charge is for that period's own payment, and any others for payments before it.
	ContinuesLoss []Charge `json:"continues_loss,omitempty"`
	// Rest is what became of this purchase's unused time when it was replaced.
	Rest Rest `json:"rest,omitzero"`

	// Claims says who claimed or took each period. Owners is what [Purchase.Resolve] made of it all.
	Claims map[string]Ref `json:"claims,omitempty"`
	Owners map[string]Ref `json:"owners,omitempty"`
	// Issues lists what has been granted. It is never pruned, so nothing is granted twice.
	Issues []Issue `json:"issues,omitempty"`
	// CreditedUntil is when the purchase was imported. An earlier system granted what fell due by then.
	CreditedUntil instant.Time `json:"credited_until,omitempty"`
	// KeptUntil is the time up to which an overtaken period keeps what it granted.
	KeptUntil instant.Time `json:"kept_until,omitempty"`

	// justPassed names the periods to which the news in hand has passed a claim. If that news also
	// shows an inherited owner, the claim was never judged against them, and yields.
	justPassed []string
}

// Period is one paid stretch of a subscription, or one payment for anything else.
type Period struct {
	ID         string
	Platform   string
	Product    string
	Token      Ref
	Start, End instant.Time
	Quantity   int64
	Renewal    bool
	Trial      bool
	Family     bool
	Seat       bool
	Unpaid     bool
	// SeatsOnly marks a period known only from seat additions. It counts as Unpaid, but no payment is awaited.
	SeatsOnly bool
	Revocation
	// Carried marks a replacement's first period if it had no payment, and so lives on an earlier one.
	// That one's refund takes back its credits. Whether it ends its access is for the platform to say.
	Carried       bool
	CarriedRefund Revocation
	// News is the renewal state last reported for this period.
	News Renewal
	// Cutoff is when something else ends the period whatever its expiry, or Never.
	Cutoff instant.Time
	// RetryUntil is when the platform gives up on the next payment, if that is not the usual time.
	RetryUntil instant.Time

	// UpgradedAt is when it was first marked as upgraded. Superseded is set if its successor is unknown.
	UpgradedAt instant.Time
	Superseded bool
	// Overtaken marks a period that an upgrade replaced before it began. It grants nothing after KeptUntil.
	Overtaken bool
	KeptUntil instant.Time
}

// Periods returns the purchase's periods, earliest first.
func (p *Purchase) Periods() []Period {
	periods := p.group()
	slices.SortFunc(periods, comparePeriods)
	periods = p.addSeats(periods)
	p.orderUpgrades(periods)
	for i := range periods {
		for _, refund := range p.Refunds {
			if refund.Period == periods[i].ID {
				periods[i].widen(refund.Revocation)
			}
		}
		periods[i].hear(p.Renewals, periods[i].ID)
	}
	// A payment that is still awaited displaces nothing that was paid for.
	if awaited := func(q Period) bool { return q.News.State == Awaited }; slices.ContainsFunc(periods, func(q Period) bool { return !awaited(q) }) {
		periods = slices.DeleteFunc(periods, awaited)
	}
	for i := range periods {
		period := &periods[i]
		period.Platform = p.Platform
		if i == 0 && period.Unpaid && !period.SeatsOnly && p.Continues != nil {
			period.Carried, period.CarriedRefund = true, p.ContinuesRefund
		}
		period.Cutoff = min(period.News.EndedAt.OrNever(), p.replacedAfter(periods[:i+1]))
		if p.Kind == Subscription && i+1 < len(periods) {
			period.Cutoff = min(period.Cutoff, periods[i+1].Start)
		}
		period.endAtMark(periods[i+1:])
		if period.RevokedAt != 0 && p.hasSeatsIn(*period) {
			period.RevokedAt = 0
		}
	}
	return periods
}

func comparePeriods(a, b Period) int {
	return cmp.Or(cmp.Compare(a.Start, b.Start), compareIDs(a.ID, b.ID))
}

// hear takes the renewal state filed under this id, unless the period has a later one.
func (q *Period) hear(renewals []Renewal, id string) {
	i, found := slices.BinarySearchFunc(renewals, id, func(r Renewal, id string) int { return compareIDs(r.Period, id) })
	if found && (q.News.Period == "" || compareVersions(renewals[i], q.News) > 0) {
		q.News = renewals[i]
	}
}

// group gathers transactions into periods, leaving seat additions to addSeats.
func (p *Purchase) group() []Period {
	periods := slices.Grow([]Period(nil), len(p.Transactions))
	index := make(map[string]int, len(p.Transactions))
	changedTo := map[string]Transaction{}
	for _, t := range p.Transactions {
		if t.SeatAddition || p.boughtAgain(t) {
			continue
		}
		i, found := index[t.Period]
		if !found {
			i, index[t.Period] = len(periods), len(periods)
			periods = append(periods, Period{ID: t.Period, Start: t.Start, Unpaid: true})
		}
		period := &periods[i]
		if t.Unpaid && p.Kind == Subscription {
			changedTo[t.Period] = t
		}
		period.Product, period.Trial, period.Family = cmp.Or(changedTo[t.Period].Product, t.Product), t.Trial, t.Family
		period.Token = cmp.Or(period.Token, t.Token)
		period.Start, period.End = min(period.Start, t.Start), max(period.End, t.End)
		period.Quantity = cmp.Or(changedTo[t.Period].Quantity, max(period.Quantity, t.Quantity, 1))
		period.Renewal = period.Renewal || t.Renewal
		period.Unpaid = period.Unpaid && t.Unpaid
		period.Seat = period.Seat || t.Seat
		period.RetryUntil = max(period.RetryUntil, t.RetryUntil)
		if t.UpgradedAt != 0 {
			period.UpgradedAt = min(period.UpgradedAt.OrNever(), t.UpgradedAt)
		}
		if !p.sharedAgain(t) {
			period.widen(t.Revocation)
		}
	}
	return periods
}

// boughtAgain reports whether t is of a one-time purchase that was revoked and then made anew under the
// same name. Only the new purchase then counts. It keeps the period, so credits are never granted twice.
func (p *Purchase) boughtAgain(t Transaction) bool {
	if p.Kind == Subscription {
		return false
	}
	for _, old := range p.Transactions {
		ended := max(old.RevokedAt, old.Start)
		// A restored copy may be dated after the revocation too, but then it shows that revocation.
		isNew := func(u Transaction) bool {
			return u.Period == t.Period && min(u.Start, u.RevokedAt.OrNever()) > ended
		}
		if old.Period == t.Period && old.RevokedAt != 0 && !isNew(t) && slices.ContainsFunc(p.Transactions, isNew) {
			return true
		}
	}
	return false
}

// widen makes r cover other as well.
func (r *Revocation) widen(other Revocation) {
	if !other.any() {
		return
	}
	r.Withdrawn = other.Withdrawn && (r.Withdrawn || !r.any())
	r.Share, r.Disputed = max(r.Share, other.Share), r.Disputed || other.Disputed
	if other.RevokedAt != 0 {
		r.RevokedAt = min(r.RevokedAt.OrNever(), other.RevokedAt)
	}
}

// Current returns the index of the latest period that has begun, or 0 if none has.
func Current(periods []Period, clock *instant.Clock) int {
	current := 0
	for current+1 < len(periods) && clock.Reached(periods[current+1].Start) {
		current++
	}
	return current
}

// PeriodOf returns the index of the period that a transaction belongs to, or -1.
// A seat addition belongs to the period in which it was bought.
func (p *Purchase) PeriodOf(periods []Period, transactionID string) int {
	i := slices.IndexFunc(p.Transactions, func(t Transaction) bool { return t.ID == transactionID })
	if i < 0 || len(periods) == 0 {
		return -1
	}
	t := p.Transactions[i]
	at := slices.IndexFunc(periods, func(q Period) bool { return q.ID == t.Period })
	if at >= 0 {
		return at
	}
	return Current(periods, instant.At(t.Start))
}
