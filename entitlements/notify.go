package entitlements

import (
	"context"
	"net/http"
	"time"
)

// Notify takes a notification, as a platform posts it to the webhook. It returns nil only after a durable
// commit, so that the platform may be told 200. A repeat changes nothing.
func (s *Service) Notify(ctx context.Context, platform string, header http.Header, body []byte) error {
	provider, err := providerAs[Provider](s.providers, platform, "take webhooks")
	if err != nil {
		return err
	}
	news, err := s.readNews(ctx, func() (News, error) { return provider.ReadWebhook(ctx, header, body) })
	if err = classified(platform, err); err == nil {
		err = s.apply(ctx, platform, news)
	}
	if notified := s.hooks.Notified; notified != nil {
		var lag time.Duration
		if n := news.Notification; n != nil && !n.SentAt.IsZero() {
			lag = max(s.Now().Sub(n.SentAt), 0)
		}
		notified(ctx, platform, lag, err)
	}
	return err
}

// readNews has a provider read news by the catalog in force, which tells it such things as a product's kind.
func (s *Service) readNews(ctx context.Context, read func() (News, error)) (News, error) {
	if err := s.engine.RefreshCatalog(ctx); err != nil {
		return News{}, err
	}
	return read()
}

// Apply stores news that the caller has verified, as if a provider had. It is for platforms that are
// not reached through [Service.Notify], and for tests. It must never be given what a device merely claims.
func (s *Service) Apply(ctx context.Context, platform string, news News) error {
	if err := requireName("platform", platform); err != nil {
		return err
	}
	return s.apply(ctx, platform, news)
}

func (s *Service) apply(ctx context.Context, platform string, news News) error {
	usable, err := news.usable(platform)
	if err == nil {
		_, err = s.jobs.Apply(ctx, usable, "")
	}
	return err
}

// ReceivedNotification is a notification as it is kept, until the catalog's retention has passed.
type ReceivedNotification struct {
	Notification
	Platform   string    `json:"platform"`
	ReceivedAt time.Time `json:"received_at"`
	// Purchase is zero if the notification was about none.
	Purchase PurchaseKey `json:"purchase,omitzero"`
}

// Notifications returns the latest notifications, newest first. A limit of 0 means 50.
func (s *Service) Notifications(ctx context.Context, limit int) ([]ReceivedNotification, error) {
	_, limit, err := pageBounds("", limit)
	if err != nil {
		return nil, err
	}
	found, err := s.engine.Notifications(ctx, limit)
	if err != nil {
		return nil, err
	}
	kept := make([]ReceivedNotification, len(found))
	for i, n := range found {
		kept[i] = ReceivedNotification{Notification: Notification(n.Notification), Platform: n.Platform, ReceivedAt: n.ReceivedAt, Purchase: purchaseKeyOf(n.Purchase)}
	}
	return kept, nil
}
