package stripe

import (
	"context"
	"fmt"
	"maps"
	"net/url"
	"slices"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/tiers"
)

// ShopConfig sets up a [Shop]. Nothing in it can be changed by a buyer's request.
type ShopConfig struct {
	// SuccessURL is where the buyer goes after paying. Stripe replaces {CHECKOUT_SESSION_ID} in it with the receipt.
	SuccessURL string
	// ReturnURL is where the links back from Checkout and from the portal lead.
	ReturnURL string
	// TrialDays starts a subscription with a free trial, for an account that has never had one. An add-on gets none.
	TrialDays int
	// PortalConfigurationID names a portal configuration other than the default.
	PortalConfigurationID string
	// Extra has more parameters for every Checkout Session, as in [Order].
	Extra url.Values
}

// Shop sells to requests that come from users' devices, and is what httpapi.Config.Shop takes.
// It always sells as the policy sell_once does, and never sells a hidden tier.
type Shop struct {
	provider *Provider
	config   ShopConfig
}

// Shop checks config, and returns a Shop that sells through this provider.
func (p *Provider) Shop(config ShopConfig) (*Shop, error) {
	switch {
	case !isWebAddress(config.SuccessURL):
		return nil, invalid("SuccessURL must be a whole http or https URL")
	case !isWebAddress(config.ReturnURL):
		return nil, invalid("ReturnURL must be a whole http or https URL")
	case config.TrialDays < 0 || config.TrialDays > maxTrialDays:
		return nil, invalid("TrialDays must be from 0 to %d", maxTrialDays)
	}
	config.Extra = maps.Clone(config.Extra)
	return &Shop{p, config}, nil
}

// maxTrialDays is Stripe's limit.
const maxTrialDays = 730

func isWebAddress(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "https" || u.Scheme == "http")
}

// CheckoutURL returns the page on which the account can pay for an order. Its errors are those of [Provider.Checkout].
func (s *Shop) CheckoutURL(ctx context.Context, accountID string, asked entitlements.Order) (string, error) {
	catalog := s.provider.svc.Catalog()
	product, _ := catalog.Product(asked.ProductID)
	tier, hasTier := catalog.Tier(product.Tier)
	switch {
	case hasTier && tier.Hidden:
		return "", fmt.Errorf("%w: the catalog does not offer %.80q", entitlements.ErrUnknownProduct, asked.ProductID)
	case asked.Quantity > 1 && !isWorthSeveral(product):
		return "", invalid("more than one of %.80q would cost more and give nothing more", asked.ProductID)
	}
	order := Order{
		PriceID: asked.ProductID, Quantity: asked.Quantity, IdempotencyKey: asked.IdempotencyKey,
		SuccessURL: s.config.SuccessURL, CancelURL: s.config.ReturnURL, Extra: s.config.Extra,
	}
	offered := terms{sellOnce: true, trialDays: s.config.TrialDays}
	if _, isAddOn := product.Addon(); isAddOn {
		offered.trialDays = 0 // it would use up the account's one trial
	}
	created, err := s.provider.checkout(ctx, accountID, order, offered)
	if err == nil && created.URL == "" {
		err = malformed("no link")
	}
	return created.URL, err
}

// isWorthSeveral reports whether a second of a product gives more than the first has.
func isWorthSeveral(product tiers.Product) bool {
	addOn, isAddOn := product.Addon()
	if product.Duration > 0 || !isAddOn {
		return product.Duration > 0 || product.Tier == ""
	}
	return len(maps.Collect(addOn.Limits()))+len(slices.Collect(product.Grants())) > 0
}

// PortalURL is [Provider.Portal] with the shop's settings.
func (s *Shop) PortalURL(ctx context.Context, accountID string) (string, error) {
	return s.provider.Portal(ctx, accountID, PortalOptions{ReturnURL: s.config.ReturnURL, ConfigurationID: s.config.PortalConfigurationID})
}
