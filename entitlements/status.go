package entitlements

import (
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/tiers"
)

// AccountType says whether a user has signed in. It goes from guest to registered, and never back.
type AccountType string

// The types of account.
const (
	Guest      AccountType = "guest"
	Registered AccountType = "registered"
)

// Access is what an account may use. It costs one read, whatever the account's history.
type Access struct {
	AccountID string      `json:"account_id"`
	Type      AccountType `json:"account_type"`
	// Tier gives the account's settings too. Its features and limits include those of add-ons and gifts.
	Tier tiers.Tier `json:"-"`
	// Premium is whether the tier was bought, or is given or set by hand and is not the default or guest tier.
	Premium bool `json:"is_premium"`
	Trial   bool `json:"is_trial"`
	// ValidUntil is when the tier ends if no news comes, or zero for never.
	ValidUntil time.Time `json:"valid_until,omitzero"`
	// Version rises whenever the tier, the type or the features of add-ons and gifts change.
	Version int64 `json:"version"`
	// FirstVersion is 1, unless the id was erased or merged and came back. A token with a lower
	// version was issued to an account that has ended.
	FirstVersion int64 `json:"-"`
	// Addons has the product ids of the add-ons that are running, bought or given, in order.
	Addons []string `json:"addons,omitempty"`
	// AddonFeatures names the features that are on only by an add-on or a gift, in order.
	// AddonFeaturesUntil is when the first of them may end if no news comes, or zero for never.
	AddonFeatures      []string  `json:"addon_features,omitempty"`
	AddonFeaturesUntil time.Time `json:"-"`
}

// Feature returns the state of a feature for this account: the most that its tier, an add-on or a gift gives.
func (a Access) Feature(name string) tiers.FeatureState { return a.Tier.Feature(name) }

// Status is the whole of an account's present state.
type Status struct {
	Access
	// AppAccountToken is what the app attaches to a purchase, so that it finds its way here.
	AppAccountToken string    `json:"app_account_token"`
	CreatedAt       time.Time `json:"created_at"`
	// Timezone is the account's own, or empty if it goes by the catalog's.
	Timezone string `json:"timezone,omitempty"`
	// Source is the purchase or the gift that gives the tier. It is zero for a default or a manual tier.
	Source Source `json:"source,omitzero"`
	// Manual is the tier set by hand, if there is one. It may have run out, or be outranked.
	Manual *ManualTier `json:"manual_tier,omitempty"`
	// Subscriptions lists the running ones first, then the latest.
	Subscriptions []Subscription `json:"subscriptions"`
	// Gifts lists those that are running or waiting, by their start.
	Gifts []GivenGift `json:"gifts,omitempty"`
	// Meters has a balance for each meter, in catalog order.
	Meters []Balance `json:"meters"`

	renamedMeters map[string]string
}

// Meter returns one meter's balance, also by an earlier name. It is zero if the catalog has no such meter.
func (s Status) Meter(name string) Balance {
	if present, renamed := s.renamedMeters[name]; renamed {
		name = present
	}
	for _, balance := range s.Meters {
		if balance.Meter == name {
			return balance
		}
	}
	return Balance{}
}

// Source is the purchase or the gift that gives an account its tier.
type Source struct {
	PurchaseKey
	Kind      PurchaseKind `json:"kind"`
	ProductID string       `json:"product_id"`
}

// SubscriptionStatus is where a subscription stands.
type SubscriptionStatus string

// The statuses of a subscription.
const (
	// StatusActive gives access until the current period expires, cancelled or not, and for the leeway
	// after that while a renewal is late.
	StatusActive SubscriptionStatus = "active"
	// StatusGracePeriod gives access while the platform retries a payment.
	StatusGracePeriod SubscriptionStatus = "grace_period"
	// StatusBillingRetry gives access for as long as the catalog's billing_retry_access.
	StatusBillingRetry SubscriptionStatus = "billing_retry"
	StatusExpired      SubscriptionStatus = "expired"
	StatusRevoked      SubscriptionStatus = "revoked"
	StatusPaused       SubscriptionStatus = "paused"
	StatusPending      SubscriptionStatus = "pending"
)

// EndReason says why a subscription ended.
type EndReason string

// The reasons for which a subscription ends.
const (
	EndVoluntary         EndReason = "EXPIRED_VOLUNTARY"
	EndBillingRetry      EndReason = "EXPIRED_BILLING_RETRY"
	EndPriceIncrease     EndReason = "EXPIRED_PRICE_INCREASE"
	EndProductNotForSale EndReason = "EXPIRED_PRODUCT_NOT_FOR_SALE"
	EndRefund            EndReason = lifecycle.EndRefund
	EndRevoke            EndReason = lifecycle.EndRevoke
	// EndExpired is for when the platform has given no cause.
	EndExpired EndReason = lifecycle.EndExpired
)

// Subscription is a subscription as its current period shows it.
type Subscription struct {
	PurchaseKey
	ProductID string `json:"product_id"`
	// NextProductID is what it will renew to, if the platform has said.
	NextProductID string             `json:"next_product_id,omitempty"`
	Status        SubscriptionStatus `json:"status"`
	ExpiresAt     time.Time          `json:"expires_at"`
	AutoRenew     bool               `json:"auto_renew"`
	Trial         bool               `json:"is_trial"`
	// Quantity is how many seats were bought, or how many of an add-on.
	Quantity int64 `json:"quantity"`
	// EndReason is empty until it has ended.
	EndReason EndReason `json:"end_reason,omitempty"`
}

func subscriptionOf(s lifecycle.Summary) Subscription {
	return Subscription{
		PurchaseKey: purchaseKeyOf(s.Key), ProductID: s.Product, NextProductID: s.NextProduct, Status: SubscriptionStatus(s.Status),
		ExpiresAt: s.End.Std(), AutoRenew: s.AutoRenew, Trial: s.Trial, Quantity: max(s.Quantity, 1), EndReason: EndReason(s.EndReason),
	}
}

func accessOf(a engine.Access) Access {
	access := Access{
		AccountID: a.AccountID, Type: AccountType(a.Type), Tier: a.Tier, Premium: a.Standing.Premium, Trial: a.Standing.Trial,
		ValidUntil: a.Standing.ValidUntil.Std(), Version: a.Version, FirstVersion: a.FirstVersion,
	}
	if extras := a.Standing.Extras; extras != nil {
		access.Addons, access.AddonFeatures, access.AddonFeaturesUntil = extras.Addons, extras.FeaturesOn(), extras.FeaturesUntil.Std()
	}
	return access
}

func statusOf(s engine.Status, err error) (Status, error) {
	if err != nil {
		return Status{}, err
	}
	status := Status{
		Access: accessOf(s.Access), AppAccountToken: s.Token, Timezone: s.Timezone, CreatedAt: s.CreatedAt.Std(),
		Subscriptions: each(s.Subscriptions, subscriptionOf), Meters: each(s.Meters, balanceOf), renamedMeters: s.RenamedMeters,
	}
	if len(s.Gifts) > 0 {
		status.Gifts = each(s.Gifts, givenGiftOf)
	}
	if source := s.Source; source.Kind != "" {
		status.Source = Source{PurchaseKey: purchaseKeyOf(source.Key), Kind: PurchaseKind(source.Kind), ProductID: source.Product}
	}
	if manual := s.Manual; manual != nil {
		status.Manual = &ManualTier{Tier: manual.Tier, Until: manual.Until.Std(), Note: Note{Reason: manual.Reason, Actor: manual.Actor}}
	}
	return status, nil
}
