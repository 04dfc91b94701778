package stripe

import (
	"context"
	"net/url"
	"slices"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/bridge"
)

// checkoutLifetime is the longest that a charge can precede the subscription that it pays for.
const checkoutLifetime seconds = 24 * 60 * 60

// readSubscription fetches a subscription's whole history, as a rule in three requests.
// The news is empty if the filter leaves it out.
func (p *reader) readSubscription(ctx context.Context, id string) (entitlements.News, error) {
	h := history{fetchInfo: p.startFetch(), upgradedAt: bridge.StoreUpgradedAt(p.svc)}
	var err error
	h.sub, err = p.subscription(ctx, id)
	if err == nil {
		h.invoices, err = p.invoices(ctx, id)
	}
	if err == nil {
		err = p.readPrices(ctx, h.fetchInfo, h.sub.Items.Data, h.invoices)
	}
	if err != nil || !h.isOurs() {
		return entitlements.News{}, err
	}
	h.sub.Metadata.Token = h.token(h.sub.Metadata, h.sub.clientReference)
	if h.charges, err = p.invoiceCharges(ctx, h.sub, h.invoices); err != nil {
		return entitlements.News{}, err
	}
	if h.stored, err = p.readStored(ctx, h); err != nil {
		return entitlements.News{}, err
	}
	news, err := h.news()
	if err != nil || h.sub.TestClock == "" {
		return news, err
	}
	return p.inRealTime(ctx, h, news)
}

// subscription fetches a subscription with all its items. If it has no token, it takes its Checkout Session's.
func (p *reader) subscription(ctx context.Context, id string) (sub subscription, err error) {
	if err := p.fetch(ctx, "/v1/subscriptions", id, &sub, &sub.object); err != nil {
		return sub, err
	}
	err = complete(ctx, p.api, &sub.Items, "/v1/subscription_items", url.Values{"subscription": {id}})
	if err == nil && sub.Metadata.Token == "" {
		var origin session
		origin, err = p.findSession(ctx, "subscription", id)
		sub.Metadata, sub.clientReference = origin.Metadata, origin.ClientReference
	}
	return sub, err
}

// invoices returns a subscription's invoices, oldest first.
func (p *reader) invoices(ctx context.Context, subscriptionID string) ([]invoice, error) {
	invoices, err := list[invoice](ctx, p.api, "/v1/invoices", url.Values{"subscription": {subscriptionID}, "expand[]": {"data.payments"}})
	for i := 0; i < len(invoices) && err == nil; i++ {
		in := &invoices[i]
		err = complete(ctx, p.api, &in.Lines, "/v1/invoices/"+url.PathEscape(in.ID)+"/lines", nil)
		if err == nil {
			err = complete(ctx, p.api, &in.Payments, "/v1/invoice_payments", url.Values{"invoice": {in.ID}})
		}
		if err == nil && p.creditNotes && in.Credited > 0 {
			in.creditNotes, err = list[creditNote](ctx, p.api, "/v1/credit_notes", url.Values{"invoice": {in.ID}})
		}
	}
	slices.Reverse(invoices)
	return invoices, err
}

// invoiceCharges returns the charges that paid the invoices. Asking for the customer's takes one
// request, where asking for each invoice's takes one a period.
func (p *reader) invoiceCharges(ctx context.Context, sub subscription, invoices []invoice) (map[ref][]charge, error) {
	bySource := map[ref][]charge{}
	var byIntent []url.Values
	for _, in := range invoices {
		for _, payment := range in.Payments.Data {
			bySource[payment.source()] = nil
			if intent := payment.Payment.PaymentIntent; intent != "" {
				byIntent = append(byIntent, url.Values{"payment_intent": {string(intent)}})
			}
		}
	}
	gather := func(filters ...url.Values) error {
		for _, filter := range filters {
			charges, err := p.charges(ctx, filter, func(c charge) bool { _, wanted := bySource[c.source()]; return wanted })
			if err != nil {
				return err
			}
			for _, c := range charges {
				bySource[c.source()] = append(bySource[c.source()], c)
			}
		}
		return nil
	}
	if sub.Customer == "" || len(bySource) == 0 {
		return bySource, gather(byIntent...)
	}
	byCustomer := url.Values{"customer": {string(sub.Customer)}}
	if sub.TestClock == "" { // a charge may be dated by the real clock, and its subscription by a test clock
		byCustomer.Set("created[gte]", max(sub.Created-checkoutLifetime, 0).String())
	}
	err := gather(byCustomer)
	if isDeletedCustomer(err) {
		err = gather(byIntent...)
	}
	return bySource, err
}

// charges returns the wanted charges that succeeded, with their refunds and disputes.
func (p *reader) charges(ctx context.Context, filter url.Values, wanted func(charge) bool) ([]charge, error) {
	charges, err := list[charge](ctx, p.api, "/v1/charges", filter)
	charges = slices.DeleteFunc(charges, func(c charge) bool { return c.Status != "succeeded" || !wanted(c) })
	for i := 0; i < len(charges) && err == nil; i++ {
		c := &charges[i]
		if c.AmountRefunded > 0 {
			c.refunds, err = list[reversal](ctx, p.api, "/v1/refunds", url.Values{"charge": {c.ID}})
		}
		if c.Disputed && err == nil {
			c.disputes, err = list[reversal](ctx, p.api, "/v1/disputes", url.Values{"charge": {c.ID}})
		}
	}
	return charges, err
}

// findSession returns the completed Checkout Session that has this id in that field, or the zero session.
func (p *reader) findSession(ctx context.Context, field, id string) (session, error) {
	for s, err := range each[session](ctx, p.api, "/v1/checkout/sessions", url.Values{field: {id}}) {
		if err != nil || s.Status == "complete" {
			return s, err
		}
	}
	return session{}, nil
}

func (p *reader) readSession(ctx context.Context, id string) (entitlements.News, error) {
	r := p.startFetch()
	var s session
	if err := p.fetch(ctx, "/v1/checkout/sessions", id, &s, &s.object); err != nil {
		return entitlements.News{}, err
	}
	if s.Status == "complete" && s.Subscription != "" {
		news, err := p.readSubscription(ctx, string(s.Subscription))
		for i := range news.Purchases {
			if facts := &news.Purchases[i]; facts.PurchaseID == string(s.Subscription) {
				facts.OtherIDs = append(facts.OtherIDs, s.ID)
			}
		}
		return news, err
	}
	return p.readPacks(ctx, r, s)
}

// readPacks reads what a session bought outright. r is from before s was fetched, so that a slow answer
// cannot outrank a later one.
func (p *reader) readPacks(ctx context.Context, r fetchInfo, s session) (entitlements.News, error) {
	if s.Status != "complete" || s.Mode != "payment" {
		return entitlements.News{}, nil
	}
	items, err := list[item](ctx, p.api, "/v1/checkout/sessions/"+url.PathEscape(s.ID)+"/line_items", nil)
	if err == nil {
		err = p.readPrices(ctx, r, items, nil)
	}
	items = slices.DeleteFunc(items, func(it item) bool { return !r.sells(it.Price.ID, it.Price.Product) })
	var charges []charge
	if err == nil && s.PaymentIntent != "" && len(items) > 0 {
		charges, err = p.charges(ctx, url.Values{"payment_intent": {string(s.PaymentIntent)}}, func(charge) bool { return true })
	}
	if err != nil {
		return entitlements.News{}, err
	}
	return r.packs(s, items, charges), nil
}

func (p *reader) readCharge(ctx context.Context, id string) (entitlements.News, error) {
	var c charge
	if err := p.fetch(ctx, "/v1/charges", id, &c, &c.object); err != nil || c.PaymentIntent == "" {
		return entitlements.News{}, err
	}
	return p.readPayment(ctx, string(c.PaymentIntent))
}

// readInvoice reads the subscription that an invoice bills. The news is empty if there is none.
func (p *reader) readInvoice(ctx context.Context, id string) (entitlements.News, error) {
	var in invoice
	if err := p.fetch(ctx, "/v1/invoices", id, &in, &in.object); err != nil || in.Parent.Details.Subscription == "" {
		return entitlements.News{}, err
	}
	return p.readSubscription(ctx, string(in.Parent.Details.Subscription))
}

// readPayment reads the purchase that a PaymentIntent paid for. The news is empty if there is none.
func (p *reader) readPayment(ctx context.Context, intentID string) (entitlements.News, error) {
	type paidInvoice struct {
		object
		Invoice invoice `json:"invoice"`
	}
	payments, err := list[paidInvoice](ctx, p.api, "/v1/invoice_payments",
		url.Values{"payment[type]": {"payment_intent"}, "payment[payment_intent]": {intentID}, "expand[]": {"data.invoice"}})
	if err != nil {
		return entitlements.News{}, err
	}
	var all entitlements.News
	for _, payment := range payments {
		if id := payment.Invoice.Parent.Details.Subscription; id != "" {
			news, err := p.readSubscription(ctx, string(id))
			if err != nil {
				return entitlements.News{}, err
			}
			all.Purchases = append(all.Purchases, news.Purchases...)
		}
	}
	if len(all.Purchases) > 0 {
		return all, nil
	}
	r := p.startFetch()
	s, err := p.findSession(ctx, "payment_intent", intentID)
	if err != nil {
		return entitlements.News{}, err
	}
	return p.readPacks(ctx, r, s)
}
