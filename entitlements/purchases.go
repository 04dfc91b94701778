package entitlements

import (
	"cmp"
	"context"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
)

// PurchaseKey names a purchase.
type PurchaseKey struct {
	Platform    string      `json:"platform"`
	Environment Environment `json:"environment"`
	// ID is the platform's: an original transaction id, a purchase token, a subscription's id.
	ID string `json:"id"`
}

func purchaseKeyOf(key lifecycle.Key) PurchaseKey {
	return PurchaseKey{key.Platform, Environment(key.Environment), key.ID}
}

func (k PurchaseKey) forRules() lifecycle.Key {
	return lifecycle.Key{Platform: k.Platform, Environment: string(k.Environment), ID: k.ID}
}

func (k PurchaseKey) check() error {
	return cmp.Or(requireName("platform", k.Platform), requireName("environment", string(k.Environment)), requireID("purchase id", k.ID))
}

// Purchase is a subscription or a one-time purchase, with its history.
type Purchase struct {
	PurchaseKey
	Kind PurchaseKind `json:"kind"`
	// AccountID owns the current period. It is empty for an orphan.
	AccountID string `json:"account_id,omitempty"`
	// Subscription is nil for any other kind.
	Subscription *Subscription `json:"subscription,omitempty"`
	// Periods has at least one, earliest first.
	Periods []Period `json:"periods"`
}

// Period is one stretch of a subscription, paid for or a free trial, or one payment for anything else.
type Period struct {
	ID             string   `json:"id"`
	TransactionIDs []string `json:"transaction_ids"`
	ProductID      string   `json:"product_id"`
	// Unlisted is whether the catalog lacks the product, so that it gives nothing.
	Unlisted bool `json:"unlisted,omitempty"`
	// AccountID is empty for an orphan.
	AccountID    string    `json:"account_id,omitempty"`
	PurchasedAt  time.Time `json:"purchased_at"`
	ExpiresAt    time.Time `json:"expires_at,omitzero"`
	Quantity     int64     `json:"quantity"`
	Trial        bool      `json:"is_trial,omitempty"`
	FamilyShared bool      `json:"family_shared,omitempty"`
	Unpaid       bool      `json:"unpaid,omitempty"`
	// Payments are those that are known, earliest first. Unpriced is whether the period was paid for at an unknown price.
	Payments []PeriodPayment `json:"payments,omitempty"`
	Unpriced bool            `json:"unpriced,omitempty"`
	Revocation
}

func purchaseOf(p engine.Purchase) Purchase {
	out := Purchase{PurchaseKey: purchaseKeyOf(p.Key), Kind: PurchaseKind(p.Kind), AccountID: p.OwnerID, Periods: each(p.Periods, periodOf)}
	if p.Subscription != nil {
		out.Subscription = new(subscriptionOf(*p.Subscription))
	}
	return out
}

func periodOf(p engine.Period) Period {
	return Period{
		ID: p.ID, TransactionIDs: p.TransactionIDs, ProductID: p.Product, Unlisted: p.Unlisted, AccountID: p.OwnerID,
		PurchasedAt: p.Start.Std(), ExpiresAt: p.End.Std(), Quantity: p.Quantity, Trial: p.Trial, FamilyShared: p.Family, Unpaid: p.Unpaid,
		Payments: each(p.Paid, paidOf), Unpriced: p.Unpriced(p.Paid),
		Revocation: Revocation{RevokedAt: p.RevokedAt.Std(), RefundedShare: p.Share, Withdrawn: p.Withdrawn, Disputed: p.Disputed},
	}
}

// Purchase returns one purchase, or [ErrNotFound].
func (s *Service) Purchase(ctx context.Context, key PurchaseKey) (Purchase, error) {
	if err := key.check(); err != nil {
		return Purchase{}, err
	}
	found, err := s.engine.Purchase(ctx, key.forRules())
	return purchaseOf(found), err
}

// Purchases returns every purchase of which an account owns a period or holds credits, the latest first.
func (s *Service) Purchases(ctx context.Context, accountID string) ([]Purchase, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return nil, err
	}
	found, err := s.engine.Purchases(ctx, id)
	return each(found, purchaseOf), err
}

// Orphans returns the latest purchases that nobody owns. A limit of 0 means 50.
func (s *Service) Orphans(ctx context.Context, limit int) ([]Purchase, error) {
	_, limit, err := pageBounds("", limit)
	if err != nil {
		return nil, err
	}
	found, err := s.engine.Orphans(ctx, limit)
	return each(found, purchaseOf), err
}

// Usage is what has become of the credits that one transaction's period granted.
type Usage struct {
	// AccountID holds the credits or, if there are none, owns the period. It is empty for an orphan.
	AccountID string
	// Granted is whether there were any credits.
	Granted bool
	// SpentShare is the mean of the part spent of each grant, out of [WholeShare].
	SpentShare int64
	// CreditedElsewhere is whether the system before Tollgate credited the period, so that its use is unknown.
	CreditedElsewhere bool
}

// Usage reports how much of a transaction's credits has been spent, for a platform that weighs a refund.
func (s *Service) Usage(ctx context.Context, key PurchaseKey, transactionID string) (Usage, error) {
	if err := key.check(); err != nil {
		return Usage{}, err
	}
	usage, err := s.engine.Usage(ctx, key.forRules(), transactionID)
	return Usage(usage), err
}
