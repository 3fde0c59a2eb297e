// A client that `.ci/openapi` type-checks against the types generated from the document.

import createClient from "openapi-fetch";
import type { paths } from "./bookmarks";

const client = createClient<paths>({ baseUrl: "/api" });

export async function unreadTitles(tag: string): Promise<string[]> {
  const { data, error } = await client.GET("/bookmarks", { params: { query: { tag: [tag], is_read: false } } });
  if (error) throw new Error(error.detail);
  return data.bookmarks.map((bookmark) => bookmark.title);
}

export async function addAsRead(url: string, title: string): Promise<void> {
  const { data, error } = await client.POST("/bookmarks", { body: { url, title } });
  if (error) throw new Error(error.errors?.url ?? error.detail);
  await client.PATCH("/bookmarks/{id}", { params: { path: { id: data.id } }, body: { is_read: true } });
}

export async function mistakes(): Promise<void> {
  // @ts-expect-error: the title is required
  await client.POST("/bookmarks", { body: { url: "https://example.com/" } });
  // @ts-expect-error: an id is a number
  await client.DELETE("/bookmarks/{id}", { params: { path: { id: "one" } } });
}
