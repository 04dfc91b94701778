package stripe

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/tollgate/tollgate/entitlements"
)

// AccessReport is what [Provider.CheckAccess] found.
type AccessReport struct {
	// Live is false for a test key.
	Live bool
	// Forbidden names what the provider reads and the key may not.
	Forbidden []string
	// UnknownPrices are in the catalog, and not at Stripe in the key's mode.
	UnknownPrices []string
}

// CheckAccess tries the key on all that the provider reads, and looks the catalog's prices up.
// A missing permission is in the report, and any other failure is an error. It changes nothing.
func (p *Provider) CheckAccess(ctx context.Context) (AccessReport, error) {
	report := AccessReport{Live: p.live}
	collections := []string{"subscriptions", "invoices", "charges", "refunds", "disputes", "events", "prices", "checkout/sessions"}
	if p.creditNotes {
		collections = append(collections, "credit_notes")
	}
	for _, collection := range collections {
		probe := request{path: "/v1/" + collection, params: url.Values{"limit": {"1"}}}
		if collection == "subscriptions" { // the provider reads these only by id
			probe = named(probe.path, "sub_none")
		}
		switch err := p.api.call(ctx, probe, &struct{}{}); {
		case isForbidden(err):
			report.Forbidden = append(report.Forbidden, collection)
		case err != nil && !errors.Is(err, entitlements.ErrNotFound):
			return report, err
		}
	}
	for product := range p.svc.Catalog().Products() {
		if !strings.HasPrefix(product.ID, "price_") {
			continue
		}
		switch err := p.api.call(ctx, named("/v1/prices", product.ID), &struct{}{}); {
		case errors.Is(err, entitlements.ErrNotFound):
			report.UnknownPrices = append(report.UnknownPrices, product.ID)
		case err != nil && !isForbidden(err):
			return report, err
		}
	}
	return report, nil
}
