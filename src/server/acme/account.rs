//! The site's account with the authority.

use super::authority::{Authority, is_refusal};
use super::store::{self, Store};
use crate::error::BoxError;
use instant_acme::{Account, AccountBuilder, NewAccount};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;

impl Authority {
    /// It registers one if the store has none, so the caller holds the store's lock.
    pub(super) async fn account(&self) -> Result<Account, BoxError> {
        let Some(stored) = self.settings.store.with(Store::account).await? else {
            return self.register().await;
        };
        let account = self.open(&stored).await?;
        if stored.email != self.settings.email {
            match account.update_contacts(self.contact().as_deref().as_slice()).await {
                Ok(()) => self.save(store::Account { email: self.settings.email.clone(), ..stored }).await?,
                Err(error) => self.warn_of_email(&error),
            }
        }
        Ok(account)
    }

    pub(super) async fn open(&self, stored: &store::Account) -> Result<Account, BoxError> {
        let key = PrivatePkcs8KeyDer::from_pem_slice(stored.key.as_bytes())?;
        let opened =
            self.builder().from_parts(stored.url.clone(), key, self.settings.directory.clone()).await;
        opened.map_err(|error| self.explained(error))
    }

    pub(super) async fn register(&self) -> Result<Account, BoxError> {
        let create = async |contact: Option<&str>| {
            let wanted = NewAccount {
                contact: contact.as_slice(),
                terms_of_service_agreed: true,
                only_return_existing: false,
            };
            let created = self.builder().create(&wanted, self.settings.directory.clone(), None).await;
            created.map_err(|error| self.explained(error))
        };
        let mut email = self.settings.email.clone();
        let (account, credentials) = match create(self.contact().as_deref()).await {
            Err(error) if email.is_some() && is_refusal(&error) => {
                let created = create(None).await?;
                self.warn_of_email(&error);
                email = None;
                created
            }
            created => created?,
        };
        let key = rcgen::KeyPair::try_from(credentials.private_key())?.serialize_pem();
        self.save(store::Account { url: account.id().to_owned(), key, email }).await?;
        Ok(account)
    }

    fn builder(&self) -> AccountBuilder {
        Account::builder_with_http(Box::new(self.connection.clone()))
    }

    fn explained(&self, error: instant_acme::Error) -> BoxError {
        match error {
            instant_acme::Error::Json(_) => {
                format!("acme_directory {} is no ACME directory ({error})", self.settings.directory).into()
            }
            other => other.into(),
        }
    }

    fn contact(&self) -> Option<String> {
        self.settings.email.as_ref().map(|email| format!("mailto:{email}"))
    }

    /// A certificate matters more than a contact address.
    fn warn_of_email(&self, error: &dyn std::fmt::Display) {
        self.log.warn(format_args!("the authority did not take acme_email: {error}"));
    }

    async fn save(&self, record: store::Account) -> Result<(), String> {
        self.settings.store.with(move |store| store.save_account(&record)).await
    }
}
